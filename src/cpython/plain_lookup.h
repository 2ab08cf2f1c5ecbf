/* Reads the program's objects without running its code: no property, no __getattr__, no import.
 * Each returns a new reference, or NULL with no exception set. */
#pragma once

#include <Python.h>

/* What the object itself stores under `name`. `object` may be NULL. */
static inline PyObject *plain_attribute(PyObject *object, const char *name) {
    PyObject *key = object ? PyUnicode_FromString(name) : NULL;
    PyObject *value =
        key && !_PyType_Lookup(Py_TYPE(object), key) ? PyObject_GenericGetAttr(object, key) : NULL;
    Py_XDECREF(key);
    PyErr_Clear();
    return value;
}

/* A global of a module, if that has been imported. */
static inline PyObject *plain_global(const char *module, const char *name) {
    PyObject *modules = PySys_GetObject("modules");
    return plain_attribute(
        modules && PyDict_Check(modules) ? PyDict_GetItemString(modules, module) : NULL, name);
}
