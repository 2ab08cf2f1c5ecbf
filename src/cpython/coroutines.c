#include "cpython/coroutines.h"

#include <opcode.h>

#include "cpython/frames.h"

#if PY_VERSION_HEX >= 0x030E0000
#define Py_BUILD_CORE
#include <internal/pycore_frame.h>
#undef Py_BUILD_CORE
#endif

enum { CODE_UNIT = 2, DEEPEST_NESTING = 8, WAITER_DEPTH = 3 };

typedef enum {
    NAME_CORO,
    NAME_STATE,
    NAME_CHILDREN,
    NAME_CALLBACKS,
    NAME_TASKS,
    NAME_TODO,
    NAME_TRIO_CORO,
    NAME_LOOP,
    NAME_WAITER,
    NAME_AWAIT,
    NAME_YIELD_FROM,
    NAMES,
    NO_NAME = NAMES
} Name;

static PyObject *names[NAMES];

/* The functions of asyncio, anyio and trio that wait for tasks through a future of their own, or
 * none, and the variable in which each has those tasks. */
typedef struct {
    const char *function;
    size_t length;
    const char *variable;
    Name attribute;
} Waiter;

#define WAITER(function, variable, attribute) {function, sizeof(function) - 1, variable, attribute}

static const Waiter WAITERS[] = {
    WAITER("_wait", "fs", NO_NAME),
    WAITER("wait_for", "fut", NO_NAME),
    WAITER("_cancel_and_wait", "fut", NO_NAME),
    WAITER("TaskGroup._aexit", "self", NAME_TASKS),
    WAITER("TaskGroup.__aexit__", "self", NAME_TASKS),
    WAITER("_AsCompletedIterator._wait_for_one", "self", NAME_TODO),
    WAITER("Nursery._nested_child_finished", "self", NAME_CHILDREN),
};

bool coroutines_init(void) {
    static const char *const TEXTS[NAMES] = {"_coro",       "_state",   "_children",   "_callbacks",
                                             "_tasks",      "_todo",    "coro",        "_loop",
                                             "_fut_waiter", "cr_await", "gi_yieldfrom"};
    for (size_t at = 0; at < NAMES; at++) {
        names[at] = PyUnicode_InternFromString(TEXTS[at]);
        if (!names[at]) {
            return false;
        }
    }
    return true;
}

PyCodeObject *coroutine_code(const void *frame) {
    return frame_code(frame);
}

/* A frame that an exception is thrown through stays where it was suspended. */
static bool is_awaiting(const Frame *frame) {
    PyCodeObject *code = frame_code(frame);
    PyObject *bytes = code ? PyCode_GetCode(code) : NULL;
    if (!bytes) {
        PyErr_Clear();
        return false;
    }
    const unsigned char *plain = (const unsigned char *)PyBytes_AS_STRING(bytes);
    Py_ssize_t at = (const char *)frame_instruction(frame) - code->co_code_adaptive;
    bool inside = at >= 0 && at < PyBytes_GET_SIZE(bytes);
    while (inside && at > 0 && plain[at] == CACHE) {
        at -= CODE_UNIT;
    }
    bool awaiting =
        inside && (plain[at] == SEND || plain[at] == YIELD_VALUE || plain[at] == RESUME);
    Py_DECREF(bytes);
    return awaiting;
}

/* A plain generator can be in between, as the __await__ of an object. */
const void *coroutine_awaiter(const void *frame) {
    for (const Frame *outer = ((const Frame *)frame)->previous; outer; outer = outer->previous) {
        if (outer->owner > FRAME_OWNED_BY_FRAME_OBJECT) {
            continue;
        }
        if (outer->owner != FRAME_OWNED_BY_GENERATOR || !is_awaiting(outer)) {
            return NULL;
        }
        if (frame_code(outer)->co_flags & COROUTINE_FLAGS) {
            return outer;
        }
    }
    return NULL;
}

bool yield_is_await(const void *frame, const PyCodeObject *code, PyObject *value) {
    bool gives_item = code->co_flags & CO_ASYNC_GENERATOR && value &&
                      strcmp(Py_TYPE(value)->tp_name, "async_generator_wrapped_value") == 0;
    return !gives_item && frame && frame_code(frame) == code;
}

typedef struct {
    TaskVisitor visit;
    void *context;
    bool found;
    bool stopped;
} Search;

/* A new reference, or NULL if there is none or Python code would have to run for it. */
static PyObject *attribute(PyObject *object, Name name) {
    PyTypeObject *type = Py_TYPE(object);
    const PyObject *in_type = type_attribute(type, names[name]);
    if (type->tp_getattro != PyObject_GenericGetAttr ||
        (in_type && !PyUnicode_CheckExact(in_type) && !Py_IS_TYPE(in_type, &PyMemberDescr_Type) &&
         !Py_IS_TYPE(in_type, &PyGetSetDescr_Type))) {
        return NULL;
    }
    PyObject *value = NULL;
#if PY_VERSION_HEX >= 0x030D0000
    int outcome = PyObject_GetOptionalAttr(object, names[name], &value);
#else
    int outcome = _PyObject_LookupAttr(object, names[name], &value);
#endif
    if (outcome < 0) {
        PyErr_Clear();
    }
    return value;
}

static bool is_text(PyObject *object, const char *text) {
    return PyUnicode_Check(object) && PyUnicode_CompareWithASCIIString(object, text) == 0;
}

static const Frame *frame_of_coroutine(PyObject *coroutine) {
#if PY_VERSION_HEX >= 0x030E0000
    return &((PyCoroObject *)coroutine)->cr_iframe;
#else
    return (const Frame *)((PyCoroObject *)coroutine)->cr_iframe;
#endif
}

/* Borrowed, or NULL. */
static PyObject *variable_of(const Frame *frame, const char *name) {
    PyObject *all = frame_code(frame)->co_localsplusnames;
    for (Py_ssize_t at = 0; at < PyTuple_GET_SIZE(all); at++) {
        if (is_text(PyTuple_GET_ITEM(all, at), name)) {
            PyObject *value = frame_slot(frame, (size_t)at);
            return value && PyCell_Check(value) ? PyCell_GET(value) : value;
        }
    }
    return NULL;
}

/* `callback` is the first item of one of a future's callbacks. Borrowed, or NULL. */
static PyObject *shielded_by(PyObject *callback) {
    PyCodeObject *code =
        PyFunction_Check(callback) ? (PyCodeObject *)PyFunction_GET_CODE(callback) : NULL;
    if (!code || !is_text(code->co_qualname, "shield.<locals>._outer_done_callback")) {
        return NULL;
    }
    int first = code->co_nlocalsplus - code->co_nfreevars;
    for (int at = 0; at < code->co_nfreevars; at++) {
        if (is_text(PyTuple_GET_ITEM(code->co_localsplusnames, first + at), "inner")) {
            return PyCell_GET(PyTuple_GET_ITEM(PyFunction_GET_CLOSURE(callback), at));
        }
    }
    return NULL;
}

static void visit_task(Search *search, PyObject *task, PyObject *coroutine) {
    PyObject *state = attribute(task, NAME_STATE);
    bool unfinished = !state || is_text(state, "PENDING");
    Py_XDECREF(state);
    if (unfinished && PyCoro_CheckExact(coroutine) &&
        ((PyCoroObject *)coroutine)->cr_frame_state < FRAME_CLEARED) {
        const Frame *frame = frame_of_coroutine(coroutine);
        PyCodeObject *code = frame_code(frame);
        search->found = true;
        search->stopped |= code && !search->visit(search->context, frame, code);
    }
}

/* NOLINTBEGIN(misc-no-recursion): DEEPEST_NESTING bounds it */
static void search_in(Search *search, PyObject *object, int nesting);

static void search_items(Search *search, PyObject *collection, int nesting) {
    PyObject *iterator = PyObject_GetIter(collection);
    while (iterator && !search->stopped) {
        PyObject *item = PyIter_Next(iterator);
        if (!item) {
            break;
        }
        search_in(search, item, nesting);
        Py_DECREF(item);
    }
    Py_XDECREF(iterator);
    PyErr_Clear();
}

/* The future of `shield` knows its task only through a callback. */
static void search_callbacks(Search *search, PyObject *future, int nesting) {
    PyObject *callbacks = attribute(future, NAME_CALLBACKS);
    if (callbacks && PyList_CheckExact(callbacks) && PyList_GET_SIZE(callbacks)) {
        PyObject *first = PyList_GET_ITEM(callbacks, 0);
        if (PyTuple_CheckExact(first) && PyTuple_GET_SIZE(first)) {
            search_in(search, shielded_by(PyTuple_GET_ITEM(first, 0)), nesting);
        }
    }
    Py_XDECREF(callbacks);
}

/* `object` is a task, a future, a collection of those, anything else, or NULL. */
static void search_in(Search *search, PyObject *object, int nesting) {
    if (!object || Py_IsNone(object) || nesting++ == DEEPEST_NESTING) {
        return;
    }
    if (PyAnySet_CheckExact(object) || PyList_CheckExact(object)) {
        search_items(search, object, nesting);
        return;
    }
    if (strcmp(Py_TYPE(object)->tp_name, "_asyncio.Future") == 0) {
        search_callbacks(search, object, nesting);
        return;
    }
    PyObject *part = attribute(object, NAME_CORO);
    part = part ? part : attribute(object, NAME_TRIO_CORO);
    if (part) {
        visit_task(search, object, part);
    } else {
        part = attribute(object, NAME_CHILDREN);
        search_in(search, part, nesting);
    }
    Py_XDECREF(part);
}
/* NOLINTEND(misc-no-recursion) */

static bool is_library_frame(const Frame *frame) {
    static const char *const PACKAGES[] = {"asyncio.", "anyio.", "trio."};
    PyObject *module = PyDict_GetItemString(frame->f_globals, "__name__");
    const char *name = module && PyUnicode_Check(module) && PyUnicode_IS_COMPACT_ASCII(module)
                           ? PyUnicode_DATA(module)
                           : "";
    for (size_t at = 0; at < sizeof PACKAGES / sizeof *PACKAGES; at++) {
        if (strncmp(name, PACKAGES[at], strlen(PACKAGES[at])) == 0) {
            return true;
        }
    }
    return false;
}

static const Waiter *waiter_of(const Frame *frame) {
    PyObject *name = frame_code(frame)->co_qualname;
    for (const Waiter *waiter = WAITERS; waiter < WAITERS + sizeof WAITERS / sizeof *WAITERS;
         waiter++) {
        if ((size_t)PyUnicode_GET_LENGTH(name) == waiter->length &&
            is_text(name, waiter->function) && is_library_frame(frame)) {
            return waiter;
        }
    }
    return NULL;
}

static void search_frames(Search *search, const Frame *frame) {
    for (int depth = 0; frame; frame = ++depth < WAITER_DEPTH ? coroutine_awaiter(frame) : NULL) {
        const Waiter *waiter = waiter_of(frame);
        PyObject *value = waiter ? variable_of(frame, waiter->variable) : NULL;
        if (value) {
            value = waiter->attribute == NO_NAME ? Py_NewRef(value)
                                                 : attribute(value, waiter->attribute);
            search_in(search, value, 0);
            Py_XDECREF(value);
            return;
        }
    }
}

bool visit_awaited_tasks(const void *frame, PyObject *value, TaskVisitor visit, void *context) {
    /* From 3.12 on, an allocation only schedules a collection. */
    bool paused_collector = !HAVE_MONITORING && PyGC_Disable();
    Search search = {.visit = visit, .context = context};
    search_in(&search, value, 0);
    if (!search.found) {
        search_frames(&search, frame);
    }
    if (paused_collector) {
        PyGC_Enable();
    }
    return !search.stopped;
}

/* The owner keeps the value alive, so it can be borrowed. */
static PyObject *stored_attribute(PyObject *object, Name name) {
    PyObject *value = attribute(object, name);
    Py_XDECREF(value);
    return value;
}

PyObject *loop_run_by(const void *frame) {
    PyObject *name = frame_code(frame)->co_qualname;
    bool is_runner = is_text(name, "Runner.run"); /* uvloop has no frame of its own */
    PyObject *self =
        (is_runner || is_text(name, "BaseEventLoop.run_forever")) && is_library_frame(frame)
            ? variable_of(frame, "self")
            : NULL;
    return self && is_runner ? stored_attribute(self, NAME_LOOP) : self;
}

PyObject *task_future(PyObject *task) {
    return stored_attribute(task, NAME_WAITER);
}

static bool is_suspended(PyObject *coroutine) {
    return ((PyCoroObject *)coroutine)->cr_frame_state > FRAME_CREATED &&
           ((PyCoroObject *)coroutine)->cr_frame_state < FRAME_EXECUTING;
}

bool visit_suspended_chain(PyObject *task, PyObject *loop, TaskVisitor visit, void *context) {
    PyObject *link =
        stored_attribute(task, NAME_LOOP) == loop ? stored_attribute(task, NAME_CORO) : NULL;
    while (link && (PyGen_CheckExact(link) || (PyCoro_CheckExact(link) && is_suspended(link)))) {
        bool is_generator = PyGen_CheckExact(link);
        const Frame *frame = is_generator ? NULL : frame_of_coroutine(link);
        if (frame && !visit(context, frame, frame_code(frame))) {
            return false;
        }
        link = stored_attribute(link, is_generator ? NAME_YIELD_FROM : NAME_AWAIT);
    }
    return true;
}
