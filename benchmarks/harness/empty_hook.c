/* A profiler that does nothing: what the interpreter charges for the events alone. */
#include <Python.h>
#include <stddef.h>

#if PY_VERSION_HEX >= 0x030C0000

/* A bare vectorcall object is the cheapest callback that sys.monitoring can be given. */
typedef struct {
    PyObject ob_base;
    vectorcallfunc function;
} Callback;

static PyObject *ignore(PyObject *self, PyObject *const *arguments, size_t count, PyObject *names) {
    Py_RETURN_NONE;
}

static PyTypeObject callback_type = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "empty_hook.Callback",
    .tp_basicsize = sizeof(Callback),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_VECTORCALL,
    .tp_vectorcall_offset = offsetof(Callback, function),
    .tp_call = PyVectorcall_Call,
};

static PyObject *make_callback(PyObject *module, PyObject *unused) {
    Callback *callback =
        PyType_Ready(&callback_type) == 0 ? PyObject_New(Callback, &callback_type) : NULL;
    if (callback) {
        callback->function = ignore;
    }
    return (PyObject *)callback;
}

static PyMethodDef methods[] = {{"make_callback", make_callback, METH_NOARGS, NULL}, {0}};

#else

static int ignore(PyObject *unused, PyFrameObject *frame, int what, PyObject *argument) {
    return 0;
}

static PyObject *set_profile(PyObject *module, PyObject *unused) {
    PyEval_SetProfile(ignore, NULL);
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {{"set_profile", set_profile, METH_NOARGS, NULL}, {0}};

#endif

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "empty_hook",
                                 .m_methods = methods};

PyMODINIT_FUNC PyInit_empty_hook(void) {
    return PyModuleDef_Init(&definition);
}
