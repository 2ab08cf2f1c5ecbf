/* everycall._native.reports: our own reports, and the data of the call graph. */
#include <Python.h>

#include "analyse.h"
#include "analysis/findings.h"
#include "cpython/convert.h"
#include "graph.h"
#include "handle.h"
#include "render.h"
#include "sheet/units.h"

static PyObject *describe_finding(const void *context, size_t index) {
    const Finding *finding = &((const Findings *)context)->items[index];
    return Py_BuildValue(
        "{sssIsNsNsnsIsdsLsn}", "kind", finding_kind_name(finding->kind), "function",
        finding->function, "in_project", PyBool_FromLong(finding->in_project), "callee",
        finding->callee == NO_FUNCTION ? Py_NewRef(Py_None)
                                       : PyLong_FromUnsignedLong(finding->callee),
        "track", (Py_ssize_t)finding->track, "node", finding->node, "time", finding->time, "calls",
        (long long)finding->calls, "threads", (Py_ssize_t)finding->threads);
}

static PyObject *findings(PyObject *module, PyObject *report_data) {
    const Report *report;
    if (!report_from_object(report_data, (void *)&report)) {
        return NULL;
    }
    Findings found;
    return findings_build(report, &found) ? list_of(&found, found.count, describe_finding)
                                          : PyErr_NoMemory();
}

static PyObject *duration(PyObject *module, PyObject *arguments) {
    double seconds;
    int ascii;
    if (!PyArg_ParseTuple(arguments, "dp", &seconds, &ascii)) {
        return NULL;
    }
    Buffer text = {0};
    append_duration(&text, seconds, ascii);
    return buffer_to_str(&text);
}

static PyMethodDef methods[] = {
    {"narrow", narrow, METH_VARARGS, NULL},
    {"analyse", analyse, METH_VARARGS, NULL},
    {"analyse_track", analyse_track, METH_VARARGS, NULL},
    {"render", (PyCFunction)(void (*)(void))render, METH_VARARGS | METH_KEYWORDS, NULL},
    {"functions", graph_functions, METH_O, NULL},
    {"rows", graph_rows, METH_O, NULL},
    {"edges", graph_edges, METH_O, NULL},
    {"nodes", graph_nodes, METH_O, NULL},
    {"findings", findings, METH_O, NULL},
    {"duration", duration, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "everycall._native.reports",
                                 .m_methods = methods};

PyMODINIT_FUNC PyInit_reports(void) {
    return PyModuleDef_Init(&definition);
}
