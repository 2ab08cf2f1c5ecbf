#include "recorder/thunks/identity.h"

#include "recorder/thunks/pool.h"

static hashfunc original_hash;
static richcmpfunc original_compare;

/* Enough of a builtin for the two slots, which neither count references nor keep any. */
typedef struct {
    PyCFunctionObject function;
    PyMethodDef definition;
} Likeness;

static PyObject *without_thunk(PyObject *object, Likeness *likeness) {
    const PyCFunctionObject *function = (PyCFunctionObject *)object;
    const Thunk *thunk =
        PyCFunction_Check(object) ? pool_find(ANY_FUNCTION(function->m_ml->ml_meth)) : NULL;
    if (!thunk) {
        return object;
    }
    *likeness = (Likeness){*function, *function->m_ml};
    likeness->function.m_ml = &likeness->definition;
    likeness->definition.ml_meth = (PyCFunction)(void (*)(void))thunk->original;
    return (PyObject *)&likeness->function;
}

static Py_hash_t hash(PyObject *object) {
    Likeness likeness;
    return original_hash(without_thunk(object, &likeness));
}

static PyObject *compare(PyObject *left, PyObject *right, int operation) {
    Likeness likenesses[2];
    return original_compare(without_thunk(left, &likenesses[0]),
                            without_thunk(right, &likenesses[1]), operation);
}

/* `len.__hash__()` does not go through the type's slot, but through a copy of it. */
static bool replace_in_wrapper(const char *name, void *original, void *replacement) {
    PyObject *key = PyUnicode_FromString(name);
    PyObject *wrapper = key ? type_attribute(&PyCFunction_Type, key) : NULL;
    Py_XDECREF(key);
    PyErr_Clear();
    if (!wrapper || !Py_IS_TYPE(wrapper, &PyWrapperDescr_Type) ||
        ((PyWrapperDescrObject *)wrapper)->d_wrapped != original) {
        return false;
    }
    ((PyWrapperDescrObject *)wrapper)->d_wrapped = replacement;
    return true;
}

bool identity_see_through_thunks(void) {
    original_hash = PyCFunction_Type.tp_hash;
    original_compare = PyCFunction_Type.tp_richcompare;
    PyCFunction_Type.tp_hash = PyCMethod_Type.tp_hash = hash;
    PyCFunction_Type.tp_richcompare = PyCMethod_Type.tp_richcompare = compare;
    return replace_in_wrapper("__hash__", (void *)original_hash, (void *)hash) &&
           replace_in_wrapper("__eq__", (void *)original_compare, (void *)compare) &&
           replace_in_wrapper("__ne__", (void *)original_compare, (void *)compare);
}
