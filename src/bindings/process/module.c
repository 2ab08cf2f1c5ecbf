/* everycall._native.process: what running a program under the profiler needs from C. */
#include <Python.h>

#include "process/top_level.h"
#include "process/unrecorded.h"
#include "process/watcher.h"
#include "process/wrapper.h"

static PyObject *run_source(PyObject *module, PyObject *arguments) {
    PyObject *start;
    PyObject *path;
    PyObject *globals;
    return PyArg_ParseTuple(arguments, "OUO!", &start, &path, &PyDict_Type, &globals)
               ? top_level_run_source(start, path, globals)
               : NULL;
}

static PyObject *run_function(PyObject *module, PyObject *arguments) {
    PyObject *start;
    PyObject *function;
    PyObject *its_arguments;
    return PyArg_ParseTuple(arguments, "OOO!", &start, &function, &PyTuple_Type, &its_arguments)
               ? top_level_call(start, function, its_arguments)
               : NULL;
}

static PyObject *replace_exit_status(PyObject *module, PyObject *arguments) {
    int status;
    if (!PyArg_ParseTuple(arguments, "i", &status)) {
        return NULL;
    }
    top_level_replace_status(status);
    Py_RETURN_NONE;
}

static PyObject *unrecorded(PyObject *module, PyObject *function) {
    return call_unrecorded(function, NULL, NULL);
}

static PyObject *sheltered(PyObject *module, PyObject *function) {
    watcher_call_sheltered(function, NULL);
    Py_RETURN_NONE;
}

static PyObject *wrap(PyObject *module, PyObject *arguments, PyObject *keywords) {
    static char *names[] = {"", "before", "after", "forks", "sheltered", NULL};
    PyObject *original;
    Hooks hooks = {.before = Py_None, .after = Py_None};
    return PyArg_ParseTupleAndKeywords(arguments, keywords, "O!|$OOpp", names, &PyCFunction_Type,
                                       &original, &hooks.before, &hooks.after, &hooks.forks,
                                       &hooks.sheltered)
               ? wrapper_new(original, hooks)
               : NULL;
}

static PyObject *start_watching(PyObject *module, PyObject *arguments) {
    WatchPlan plan;
    if (!PyArg_ParseTuple(arguments, "OOdOi", &plan.on_terminate, &plan.on_period, &plan.period,
                          &plan.on_signal, &plan.signal_number)) {
        return NULL;
    }
    watcher_start(plan);
    Py_RETURN_NONE;
}

static PyObject *stop_watching(PyObject *module, PyObject *unused) {
    watcher_stop();
    Py_RETURN_NONE;
}

static PyObject *claim_signals(PyObject *module, PyObject *unused) {
    watcher_claim_signals();
    Py_RETURN_NONE;
}

static PyObject *halt_if_terminated(PyObject *module, PyObject *unused) {
    watcher_halt_if_terminated();
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"run_source", run_source, METH_VARARGS, NULL},
    {"run_function", run_function, METH_VARARGS, NULL},
    {"replace_exit_status", replace_exit_status, METH_VARARGS, NULL},
    {"unrecorded", unrecorded, METH_O, NULL},
    {"sheltered", sheltered, METH_O, NULL},
    {"wrap", (PyCFunction)(void (*)(void))wrap, METH_VARARGS | METH_KEYWORDS, NULL},
    {"start_watching", start_watching, METH_VARARGS, NULL},
    {"stop_watching", stop_watching, METH_NOARGS, NULL},
    {"claim_signals", claim_signals, METH_NOARGS, NULL},
    {"halt_if_terminated", halt_if_terminated, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "everycall._native.process",
                                 .m_methods = methods};

PyMODINIT_FUNC PyInit_process(void) {
    return PyModuleDef_Init(&definition);
}
