/* An extension that says as little of its module as some binding libraries do. */
#include <Python.h>

static PyObject *nothing(PyObject *self, PyObject *unused) {
    Py_RETURN_NONE;
}

static PyMethodDef functions[] = {{"loose", nothing, METH_NOARGS, NULL},
                                  {"misplaced", nothing, METH_NOARGS, NULL}};
static PyMethodDef heap_methods[] = {{"spin", nothing, METH_NOARGS, NULL}, {0}};
static PyMethodDef static_methods[] = {{"stop", nothing, METH_NOARGS, NULL}, {0}};

static PyType_Slot slots[] = {{Py_tp_methods, heap_methods}, {0}};
static PyType_Spec wheel = {
    .name = "builtins.Wheel", .basicsize = sizeof(PyObject), .slots = slots};
static PyTypeObject brake = {PyVarObject_HEAD_INIT(NULL, 0).tp_name = "Brake",
                             .tp_basicsize = sizeof(PyObject), .tp_methods = static_methods,
                             .tp_new = PyType_GenericNew};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_engine", .m_size = -1};

PyMODINIT_FUNC PyInit__engine(void) {
    PyObject *module = PyModule_Create(&definition);
    PyModule_AddObject(module, "loose", PyCFunction_New(&functions[0], NULL));
    PyModule_AddObject(module, "misplaced",
                       PyCFunction_NewEx(&functions[1], NULL, PyUnicode_FromString("builtins")));
    PyModule_AddObject(module, "Wheel", PyType_FromSpec(&wheel));
    PyModule_AddType(module, &brake);
    return module;
}
