#include "cpython/collections.h"

/* The interpreter's structure is larger than this in every version. */
enum { SEARCHED_WORDS = 4096, MOST_SLOTS = 8, CALLBACK_ARGUMENTS = 2 };

typedef struct {
    PyObject_HEAD PyObject *callbacks; /* the program's list */
} Relay;

static CollectionObserver observe;
static const PyObject *relay_list; /* NULL unless the interpreter has it */

/* In the words of the interpreter, which would have called it. */
static void report_failure(PyObject *callback) {
#if PY_VERSION_HEX >= 0x030E0000
    PyErr_FormatUnraisable("Exception ignored while calling GC callback %R", callback);
#else
    PyErr_WriteUnraisable(callback);
#endif
}

static void call_each(PyObject *callbacks, PyObject *arguments) {
    for (Py_ssize_t at = 0; at < PyList_GET_SIZE(callbacks); at++) {
        PyObject *callback = PySequence_GetItem(callbacks, at);
        PyObject *result = callback ? PyObject_Call(callback, arguments, NULL) : NULL;
        if (!result) {
            report_failure(callback);
        }
        Py_XDECREF(result);
        Py_XDECREF(callback);
    }
}

static PyObject *relay_call(PyObject *self, PyObject *arguments, PyObject *keywords) {
    PyObject *phase =
        PyTuple_GET_SIZE(arguments) == CALLBACK_ARGUMENTS ? PyTuple_GET_ITEM(arguments, 0) : NULL;
    if (phase && PyUnicode_Check(phase)) {
        bool starting = PyUnicode_CompareWithASCIIString(phase, "start") == 0;
        if (starting) {
            observe(true);
        }
        call_each(((Relay *)self)->callbacks, arguments);
        if (!starting) {
            observe(false);
        }
    }
    Py_RETURN_NONE;
}

static void relay_free(PyObject *self) {
    relay_list = NULL;
    Py_XDECREF(((Relay *)self)->callbacks);
    PyObject_Free(self);
}

static PyTypeObject relay_type = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "everycall.CollectionRelay",
    .tp_basicsize = sizeof(Relay),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .tp_call = relay_call,
    .tp_dealloc = relay_free,
};

/* A `gc` module that is made from now on takes its `callbacks` from the interpreter too. */
static int show_programs_list(PyObject *module) {
    PyObject *list = PyDict_GetItemString(PyModule_GetDict(module), "callbacks");
    return list && list == relay_list
               ? PyModule_AddObjectRef(module, "callbacks",
                                       ((Relay *)PyList_GET_ITEM(list, 0))->callbacks)
               : 0;
}

static bool extend_module(PyModuleDef *definition) {
    static PyModuleDef_Slot slots[MOST_SLOTS + 2];
    size_t count = 0;
    for (; definition->m_slots[count].slot; count++) {
        if (count == MOST_SLOTS) {
            return false;
        }
        slots[count] = definition->m_slots[count];
    }
    slots[count] = (PyModuleDef_Slot){Py_mod_exec, (void *)(uintptr_t)show_programs_list};
    definition->m_slots = slots;
    return true;
}

static PyModuleDef *gc_definition(void) {
    const struct _inittab *entry = PyImport_Inittab;
    while (entry->name && strcmp(entry->name, "gc") != 0) {
        entry++;
    }
    PyObject *made = entry->initfunc ? entry->initfunc() : NULL;
    return made && Py_IS_TYPE(made, &PyModuleDef_Type) && ((PyModuleDef *)made)->m_slots
               ? (PyModuleDef *)made
               : NULL;
}

/* The structure differs even between patch releases, so the pointer is found by its value, which
 * follows that of `gc.garbage`. A private copy of the module tells both. */
static PyObject **find_pointer(PyModuleDef *definition) {
    PyObject *module = PyModule_New("gc");
    bool made = module && PyModule_ExecDef(module, definition) == 0;
    PyObject *names = made ? PyModule_GetDict(module) : NULL;
    const PyObject *garbage = made ? PyDict_GetItemString(names, "garbage") : NULL;
    const PyObject *callbacks = made ? PyDict_GetItemString(names, "callbacks") : NULL;
    PyObject **words = (PyObject **)PyInterpreterState_Get();
    PyObject **found = NULL;
    for (size_t at = 1; callbacks && !found && at < SEARCHED_WORDS; at++) {
        found = words[at] == callbacks && words[at - 1] == garbage ? &words[at] : NULL;
    }
    Py_XDECREF(module);
    return found && PyList_CheckExact(*found) ? found : NULL;
}

static PyObject *new_relay_list(void) {
    Relay *relay = PyType_Ready(&relay_type) == 0 ? PyObject_New(Relay, &relay_type) : NULL;
    if (!relay) {
        return NULL;
    }
    relay->callbacks = NULL;
    PyObject *list = Py_BuildValue("[N]", relay);
    if (list) {
        PyObject_GC_UnTrack(list);
    }
    return list;
}

bool collections_observe(CollectionObserver observer) {
    PyModuleDef *definition = gc_definition();
    PyObject **pointer = definition ? find_pointer(definition) : NULL;
    PyObject *list = pointer ? new_relay_list() : NULL;
    if (!list || !extend_module(definition)) {
        Py_XDECREF(list);
        PyErr_Clear();
        return false;
    }
    observe = observer;
    ((Relay *)PyList_GET_ITEM(list, 0))->callbacks = *pointer;
    relay_list = *pointer = list;
    return true;
}
