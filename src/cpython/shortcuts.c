#include "cpython/shortcuts.h"

enum { ISINSTANCE, LEN, APPEND, SHORTCUTS };

static PyObject *callables[SHORTCUTS];
static PyObject **cache;

/* Its offset differs even between patch releases. */
bool shortcuts_find(uintptr_t limit) {
    PyObject *builtins = PyDict_GetItemString(PyImport_GetModuleDict(), "builtins");
    PyObject *names = builtins && PyModule_Check(builtins) ? PyModule_GetDict(builtins) : NULL;
    PyObject *append = names ? PyUnicode_FromString("append") : NULL;
    if (!append) {
        PyErr_Clear();
        return false;
    }
    callables[ISINSTANCE] = PyDict_GetItemString(names, "isinstance");
    callables[LEN] = PyDict_GetItemString(names, "len");
    callables[APPEND] = type_attribute(&PyList_Type, append);
    Py_DECREF(append);
    for (PyObject **at = (PyObject **)PyInterpreterState_Get();
         !cache && (uintptr_t)(at + SHORTCUTS) <= limit; at++) {
        if (at[LEN] && at[ISINSTANCE] == callables[ISINSTANCE] && at[LEN] == callables[LEN] &&
            at[APPEND] == callables[APPEND]) {
            cache = at;
        }
    }
    return cache != NULL;
}

void shortcuts_allow(bool allowed) {
    for (int at = 0; at < SHORTCUTS; at++) {
        cache[at] = allowed ? callables[at] : NULL;
    }
}

/* 3.13 does not tell. Its compiler starts so soon that the self-test meets it. */
bool compiles_just_in_time(void) {
    PyObject *compiler = PySys_GetObject("_jit");
    PyObject *answer = compiler ? PyObject_CallMethod(compiler, "is_enabled", NULL) : NULL;
    bool enabled = compiler && !Py_IsFalse(answer);
    Py_XDECREF(answer);
    PyErr_Clear();
    return enabled;
}
