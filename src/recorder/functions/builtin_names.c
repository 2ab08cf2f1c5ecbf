#include "recorder/functions/builtin_names.h"

#include "cpython/convert.h"
#include "recorder/functions/builtin_modules.h"

/* Returns NULL, with no exception set, if there is no name. */
static PyObject *module_name(PyObject *module) {
    if (module && PyModule_Check(module)) {
        PyObject *name = PyModule_GetNameObject(module);
        PyErr_Clear();
        return name;
    }
    return module && PyUnicode_Check(module) ? Py_NewRef(module) : NULL;
}

/* "module.name", or only the name for the module `builtins` or none. */
static PyObject *name_in_module(const PyMethodDef *definition, PyObject *module) {
    PyObject *prefix = module_name(module);
    PyObject *name = prefix && PyUnicode_CompareWithASCIIString(prefix, "builtins") != 0
                         ? PyUnicode_FromFormat("%U.%s", prefix, definition->ml_name)
                         : PyUnicode_FromFormat("%s", definition->ml_name);
    Py_XDECREF(prefix);
    return name;
}

/* Returns NULL, with no exception set, if the type has no such attribute or its repr fails. */
static PyObject *attribute_repr(PyTypeObject *type, const char *name) {
    PyObject *key = PyUnicode_FromString(name);
    PyObject *attribute = key ? Py_XNewRef(type_attribute(type, key)) : NULL;
    PyObject *text = attribute ? PyObject_Repr(attribute) : NULL;
    Py_XDECREF(attribute);
    Py_XDECREF(key);
    PyErr_Clear();
    return text;
}

PyObject *builtin_label(const PyMethodDef *definition, PyObject *self, PyObject *module) {
    if (!self) {
        PyObject *name = name_in_module(definition, module);
        PyObject *label = name ? PyUnicode_FromFormat("<%U>", name) : NULL;
        Py_XDECREF(name);
        return label;
    }
    PyObject *label = attribute_repr(Py_TYPE(self), definition->ml_name);
    if (label) {
        return label;
    }
    return module && PyUnicode_Check(module)
               ? PyUnicode_FromFormat("<built-in method %U.%s>", module, definition->ml_name)
               : PyUnicode_FromFormat("<built-in method %s>", definition->ml_name);
}

static const PyTypeObject *defining_type(const PyTypeObject *type, const PyMethodDef *definition) {
    for (Py_ssize_t at = 0; type->tp_mro && at < PyTuple_GET_SIZE(type->tp_mro); at++) {
        const PyTypeObject *base = (PyTypeObject *)PyTuple_GET_ITEM(type->tp_mro, at);
        for (const PyMethodDef *method = base->tp_methods; method && method->ml_name; method++) {
            if (method == definition) {
                return base;
            }
        }
    }
    return NULL;
}

PyObject *builtin_qualified_name(const PyMethodDef *definition, PyObject *self, PyObject *module,
                                 Buffer *home) {
    const PyTypeObject *type = self ? defining_type(Py_TYPE(self), definition) : NULL;
    if (!type && self && PyType_Check(self)) {
        type = defining_type((PyTypeObject *)self, definition);
    }
    append_builtin_module(home, definition, type, self, module);
    PyObject *prefix = home->failed ? NULL : text_to_str(buffer_text(home));
    const char *type_name = type ? type->tp_name : "";
    const char *dot = strrchr(type_name, '.');
    PyObject *name = prefix ? PyUnicode_FromFormat("%U%s%s%s%s", prefix, home->length ? "." : "",
                                                   dot ? dot + 1 : type_name, type ? "." : "",
                                                   definition->ml_name)
                            : NULL;
    Py_XDECREF(prefix);
    return name;
}
