/* everycall._native.reports: our own reports, and the data of the call graph. */
#include <Python.h>

#include "analyse.h"
#include "cpython/convert.h"
#include "cpython/free_threading.h"
#include "findings.h"
#include "graph.h"
#include "handle.h"
#include "naming/builtins.h"
#include "render.h"
#include "sheet/units.h"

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

static PyObject *public_name(PyObject *module, PyObject *name) {
    Buffer given = {0};
    Buffer known = {0};
    bool ok = append_str(&given, name);
    if (ok) {
        append_public_name(&known, buffer_text(&given));
    }
    buffer_free(&given);
    return ok ? buffer_to_str(&known) : NULL;
}

static PyMethodDef methods[] = {
    {"public_name", public_name, METH_O, NULL},
    {"narrow", narrow, METH_VARARGS, NULL},
    {"analyse", analyse, METH_VARARGS, NULL},
    {"analyse_track", analyse_track, METH_VARARGS, NULL},
    {"render", (PyCFunction)(void (*)(void))render, METH_VARARGS | METH_KEYWORDS, NULL},
    {"functions", graph_functions, METH_O, NULL},
    {"rows", graph_rows, METH_O, NULL},
    {"edges", graph_edges, METH_O, NULL},
    {"lines", graph_lines, METH_O, NULL},
    {"nodes", graph_nodes, METH_O, NULL},
    {"findings", list_findings, METH_VARARGS, NULL},
    {"duration", duration, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef_Slot slots[] = {SERIALISED_MODULE_SLOTS{0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "everycall._native.reports",
                                 .m_methods = methods, .m_slots = slots};

PyMODINIT_FUNC PyInit_reports(void) {
    return PyModuleDef_Init(&definition);
}
