#include "recorder/thunks/adoption.h"

#include "cpython/plain_lookup.h"
#include "recorder/hooks/hooks.h"
#include "recorder/thunks/counting.h"
#include "recorder/thunks/thunks.h"

/* Specialised instructions want `ml_flags` exactly, so with this bit every call goes through the
 * object's `vectorcall`. It is the one bit that a builtin's signature does not depend on. */
enum { NOT_FOR_SPECIALISED_CALLS = METH_COEXIST };

/* Besides those that the collector counts as new: an import frees many, and can collect. */
enum { OBJECTS_OF_AN_IMPORT = 20000 };

static bool has_failed;
static bool has_ended;

bool adoption_has_failed(void) {
    return has_failed;
}

static bool is_among(const char *name, const char *const *names) {
    while (*names && strcmp(name, *names) != 0) {
        names++;
    }
    return *names != NULL;
}

/* Types and definitions are shared with subinterpreters, which need not hold our GIL. */
static bool may_adopt(void) {
    return !has_ended && PyInterpreterState_Get() == PyInterpreterState_Main();
}

static AnyFunction stand_in_for(AnyFunction function, ThunkTarget idle, ThunkTarget counting) {
    Thunk *thunk = pool_find(function);
    thunk = thunk ? thunk : pool_add(function, idle, counting);
    return thunk ? thunk->stand_in : NULL;
}

static PyObject *count_extension_function(TARGET_PARAMETERS) {
    HeapMark mark = heap_mark();
    PyObject *result = count_c_function(a, b, c, d, thunk, caller);
    adopt_newest(heap_growth(mark));
    return result;
}

static PyObject *call_and_adopt(TARGET_PARAMETERS) {
    HeapMark mark = heap_mark();
    PyObject *result = thunk->original(a, b, c, d);
    adopt_newest(heap_growth(mark));
    return result;
}

/* cffi makes each builtin when it is first looked up. Cython's `profile=True` reports its functions
 * to 3.11's profile hook only, and is known by how it does so. */
static void check_libraries(void) {
    PyObject *type = plain_global("_cffi_backend", "Lib");
    if (type && PyType_Check(type)) {
        getattrofunc *slot = &((PyTypeObject *)type)->tp_getattro;
        AnyFunction stand_in = stand_in_for(ANY_FUNCTION(*slot), call_and_adopt, call_and_adopt);
        *slot = stand_in ? (getattrofunc)(void (*)(void))stand_in : *slot;
        has_failed |= !stand_in;
    }
    Py_XDECREF(type);
    has_failed |= !HAVE_MONITORING &&
                  another_library_imports("PyThreadState_EnterTracing", "PyCode_NewEmpty");
}

static void finish_import(HeapMark mark) {
    if (may_adopt()) {
        Aside aside = aside_begin();
        check_libraries();
        aside_end(aside);
        adopt_newest(heap_growth(mark) + OBJECTS_OF_AN_IMPORT);
    }
}

static PyObject *import_when_idle(TARGET_PARAMETERS) {
    HeapMark mark = heap_mark();
    PyObject *result = thunk->original(a, b, c, d);
    finish_import(mark);
    return result;
}

static PyObject *import_when_counting(TARGET_PARAMETERS) {
    HeapMark mark = heap_mark();
    PyObject *result = count_c_function(a, b, c, d, thunk, caller);
    finish_import(mark);
    return result;
}

/* Returns NULL if the definition must keep its function. */
static AnyFunction stand_in_for_definition(const PyMethodDef *definition) {
    /* CPython looks at the C functions of these, to tell whether they have been overridden. */
    static const char *const COMPARED[] = {
        "__new__", "__getstate__", "__getitem__", "encode_basestring", "encode_basestring_ascii",
        NULL};
    static const char *const IMPORTING[] = {"create_builtin", "exec_builtin", "create_dynamic",
                                            "exec_dynamic", NULL};
    AnyFunction function = ANY_FUNCTION(definition->ml_meth);
    if (is_among(definition->ml_name, COMPARED)) {
        return NULL;
    }
    if (!range_holds(interpreter_memory, (const void *)function)) {
        return stand_in_for(function, NULL, count_extension_function);
    }
    return is_among(definition->ml_name, IMPORTING)
               ? stand_in_for(function, import_when_idle, import_when_counting)
               : stand_in_for(function, NULL, count_c_function);
}

static void adopt_definition(PyMethodDef *definition) {
    /* No instruction is specialised for these. */
    if (definition->ml_flags & (METH_VARARGS | METH_METHOD)) {
        return;
    }
    Thunk *thunk = pool_find(ANY_FUNCTION(definition->ml_meth));
    if ((thunk && thunk->stand_in == ANY_FUNCTION(definition->ml_meth)) || !may_adopt()) {
        return;
    }
    AnyFunction stand_in = stand_in_for_definition(definition);
    int flags = definition->ml_flags | NOT_FOR_SPECIALISED_CALLS;
    if (stand_in) {
        Thunk *own = pool_find(stand_in);
        own->definition = !thunk && library_holds(definition) ? definition : NULL;
        own->known_caller = NULL;
        has_failed |=
            !library_write((void *)&definition->ml_meth, (const void *)&stand_in, sizeof stand_in);
    } else if (flags != definition->ml_flags) {
        has_failed |= !library_write(&definition->ml_flags, &flags, sizeof flags);
    }
}

static void adopt_builtin(vectorcallfunc *slot, PyMethodDef *definition) {
    Thunk *thunk = *slot ? pool_find(ANY_FUNCTION(*slot)) : NULL;
    if (!*slot || (thunk && thunk->stand_in == ANY_FUNCTION(*slot)) || (!thunk && !may_adopt())) {
        return;
    }
    thunk = thunk ? thunk : pool_add(ANY_FUNCTION(*slot), NULL, count_vectorcall);
    if (thunk) {
        *slot = (vectorcallfunc)(void (*)(void))thunk->stand_in;
    }
    has_failed |= !thunk;
    adopt_definition(definition);
}

static void adopt(PyObject *object) {
    const PyTypeObject *type = object->ob_type;
    if (type == &PyCFunction_Type || type == &PyCMethod_Type) {
        PyCFunctionObject *function = (PyCFunctionObject *)object;
        adopt_builtin(&function->vectorcall, function->m_ml);
    } else if (type == &PyMethodDescr_Type) {
        PyMethodDescrObject *method = (PyMethodDescrObject *)object;
        adopt_builtin(&method->vectorcall, method->d_method);
    }
}

void adopt_newest(size_t count) {
    if (!may_adopt()) {
        return;
    }
    heap_visit_newest(adopt, count);
    if (UNLIKELY(has_failed) && thunks_are_counting()) {
        Aside aside = aside_begin();
        hooks_update(NULL);
        aside_end(aside);
    }
}

void adoption_pause(void) {
    if (may_adopt()) {
        heap_move_bookmark();
    }
}

void adoption_catch_up(size_t older) {
    if (may_adopt()) {
        heap_visit_since_bookmark(adopt, older);
    }
}

static PyObject *bind_and_adopt(TARGET_PARAMETERS) {
    PyObject *bound = thunk->original(a, b, c, d);
    if (bound) {
        adopt(bound);
    }
    return bound;
}

static traverseproc traverse_function;
static traverseproc traverse_method;

/* A method descriptor is known to the collector before it has its definition, but then it has no
 * `vectorcall` either. */
static int adopt_and_traverse(PyObject *object, visitproc visit, void *argument) {
    adopt(object);
    return (Py_IS_TYPE(object, &PyMethodDescr_Type) ? traverse_method
                                                    : traverse_function)(object, visit, argument);
}

static void end_adoption(void) {
    has_ended = true;
}

#define REPLACE_SLOT(slot, type, idle, counting) \
    ((slot) = (type)(void (*)(void))stand_in_for(ANY_FUNCTION(slot), idle, counting))

void adopt_all(void) {
    REPLACE_SLOT(PyCFunction_Type.tp_call, ternaryfunc, NULL, count_tuple_call);
    REPLACE_SLOT(PyCMethod_Type.tp_call, ternaryfunc, NULL, count_tuple_call);
    REPLACE_SLOT(PyMethodDescr_Type.tp_descr_get, descrgetfunc, bind_and_adopt, bind_and_adopt);
    REPLACE_SLOT(PyClassMethodDescr_Type.tp_descr_get, descrgetfunc, bind_and_adopt,
                 bind_and_adopt);
    traverse_function = PyCFunction_Type.tp_traverse;
    traverse_method = PyMethodDescr_Type.tp_traverse;
    PyCFunction_Type.tp_traverse = PyCMethod_Type.tp_traverse = adopt_and_traverse;
    PyMethodDescr_Type.tp_traverse = adopt_and_traverse;
    (void)Py_AtExit(end_adoption);
    heap_visit_all(adopt);
    check_libraries();
}
