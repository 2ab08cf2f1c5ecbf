/* Definitions in read-only memory, on the heap and freed, and more of them than there are thunks.
 */
#include <Python.h>

static PyObject *twice(PyObject *self, PyObject *number) {
    return PyNumber_Add(number, number);
}

static void free_definition(PyObject *capsule) {
    PyMethodDef *definition = PyCapsule_GetPointer(capsule, NULL);
    memset(definition, 0xFF, sizeof *definition);
    free(definition);
}

static PyObject *thrice(PyObject *self, PyObject *number) {
    return PyLong_FromLong(3 * PyLong_AsLong(number));
}

static PyObject *make(PyObject *self, PyObject *unused) {
    PyMethodDef *definition = malloc(sizeof *definition);
    if (!definition) {
        return PyErr_NoMemory();
    }
    *definition = (PyMethodDef){"made", thrice, METH_O, NULL};
    PyObject *owner = PyCapsule_New(definition, NULL, free_definition);
    PyObject *function = owner ? PyCFunction_New(definition, owner) : NULL;
    Py_XDECREF(owner);
    return function;
}

/* Builtins whose C functions all differ. They are never called. */
static PyObject *crowd(PyObject *self, PyObject *unused) {
    enum { COUNT = 5000 };
    static PyMethodDef definitions[COUNT];
    PyObject *list = PyList_New(COUNT);
    for (int at = 0; list && at < COUNT; at++) {
        definitions[at] =
            (PyMethodDef){"never", (PyCFunction)(void *)&definitions[at], METH_O, NULL};
        PyList_SET_ITEM(list, at, PyCFunction_New(&definitions[at], NULL));
    }
    return list;
}

static const PyMethodDef methods[] = {
    {"twice", twice, METH_O, NULL},
    {"make", make, METH_NOARGS, NULL},
    {"crowd", crowd, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "sample",
                                 .m_methods = (PyMethodDef *)methods};

PyMODINIT_FUNC PyInit_sample(void) {
    return PyModuleDef_Init(&definition);
}
