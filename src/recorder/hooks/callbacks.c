#include "recorder/hooks/callbacks.h"

#if HAVE_MONITORING

#include "recorder/events.h"

#define CALLBACK_PARAMETERS \
    PyObject *self, PyObject *const *arguments, size_t argument_count, PyObject *keywords

/* The arguments of a callback. Only the events of a call have the last two. */
enum { CODE, OFFSET, CALLABLE, FIRST_ARGUMENT, CALL_ARGUMENTS, YIELDED = CALLABLE };

/* Anyone can fetch a callback from sys.monitoring and call it, so the arguments are checked. */
static ALWAYS_INLINE bool is_code_event(PyObject *const *arguments, size_t argument_count) {
    return LIKELY(PyVectorcall_NARGS(argument_count) >= 2) && LIKELY(PyCode_Check(arguments[CODE]));
}

/* In bytes; negative if the argument is no offset. */
static long offset_of_event(PyObject *const *arguments) {
    int overflow;
    return PyLong_Check(arguments[OFFSET]) ? PyLong_AsLongAndOverflow(arguments[OFFSET], &overflow)
                                           : -1;
}

static ALWAYS_INLINE void resume(PyCodeObject *code) {
    if (is_coroutine_with_frame(code)) {
        events_coroutine(EVENT_RESUME, code, running_frame(PyThreadState_Get()), NULL);
    } else {
        event_python_enter(code, true);
    }
}

static PyObject *on_start(CALLBACK_PARAMETERS) {
    if (is_code_event(arguments, argument_count)) {
        event_python_enter((PyCodeObject *)arguments[CODE], false);
    }
    Py_RETURN_NONE;
}

static PyObject *on_resume(CALLBACK_PARAMETERS) {
    if (is_code_event(arguments, argument_count)) {
        resume((PyCodeObject *)arguments[CODE]);
    }
    Py_RETURN_NONE;
}

/* A throw into a generator that has not started is its one call. */
static PyObject *on_throw(CALLBACK_PARAMETERS) {
    if (is_code_event(arguments, argument_count)) {
        PyCodeObject *code = (PyCodeObject *)arguments[CODE];
        if (is_before_first_step(code, offset_of_event(arguments) / (long)sizeof(uint16_t))) {
            event_python_enter(code, false);
        } else {
            resume(code);
        }
    }
    Py_RETURN_NONE;
}

static PyObject *on_return(CALLBACK_PARAMETERS) {
    if (is_code_event(arguments, argument_count)) {
        event_python_leave((PyCodeObject *)arguments[CODE]);
    }
    Py_RETURN_NONE;
}

static PyObject *on_yield(CALLBACK_PARAMETERS) {
    if (is_code_event(arguments, argument_count)) {
        PyCodeObject *code = (PyCodeObject *)arguments[CODE];
        if (is_coroutine_with_frame(code)) {
            PyObject *value =
                PyVectorcall_NARGS(argument_count) > YIELDED ? arguments[YIELDED] : NULL;
            events_coroutine(EVENT_YIELD, code, running_frame(PyThreadState_Get()), value);
        } else {
            event_python_leave(code);
        }
    }
    Py_RETURN_NONE;
}

static PyObject *missing; /* sys.monitoring.MISSING */
static PyObject *disable; /* sys.monitoring.DISABLE */

static ALWAYS_INLINE bool object_fits(PyObject *callable, PyObject *first) {
    return !Py_IS_TYPE(callable, &PyMethodDescr_Type) ||
           (first != missing && PyObject_TypeCheck(first, PyDescr_TYPE(callable)));
}

/* The callbacks end in a jump to one of these, so that their common cases save no registers. */

static NEVER_INLINE PyObject *deliver_site(SiteKind kind) {
    events_deliver_site(kind);
    Py_RETURN_NONE;
}

static ALWAYS_INLINE PyObject *book_site(SiteKind kind) {
    if (fast_site(this_thread, kind)) {
        Py_RETURN_NONE;
    }
    return deliver_site(kind);
}

static NEVER_INLINE PyObject *enter_unguessed(const PyMethodDef *definition, PyObject *callable,
                                              PyObject *first) {
    events_enter_builtin(definition, callable, first);
    Py_RETURN_NONE;
}

static NEVER_INLINE PyObject *enter_if_object_fits(const PyMethodDef *definition,
                                                   PyObject *callable, PyObject *first) {
    if (!object_fits(callable, first)) {
        return book_site(SITE_OTHER);
    }
    event_builtin_enter(definition, callable, first);
    Py_RETURN_NONE;
}

static NEVER_INLINE PyObject *leave_if_object_fits(PyObject *callable, PyObject *first) {
    if (object_fits(callable, first)) {
        events_leave_builtin(builtin_definition(callable));
    }
    Py_RETURN_NONE;
}

/* `super().name` is an instruction of its own, which can be specialised only without our event.
 * Any other site that calls `super` may call a builtin next time, and must keep its event. */
static NEVER_INLINE PyObject *on_call_of_super(PyObject *const *arguments) {
    if (is_code_event(arguments, CALL_ARGUMENTS) &&
        is_super_lookup((PyCodeObject *)arguments[CODE], offset_of_event(arguments))) {
        return Py_NewRef(disable);
    }
    return book_site(SITE_OTHER);
}

static PyObject *on_call(CALLBACK_PARAMETERS) {
    if (UNLIKELY(PyVectorcall_NARGS(argument_count) != CALL_ARGUMENTS)) {
        Py_RETURN_NONE;
    }
    PyObject *callable = arguments[CALLABLE];
    if (PyFunction_Check(callable)) {
        return book_site(SITE_PYTHON);
    }
    const PyMethodDef *definition = builtin_definition(callable);
    if (!definition) {
        return UNLIKELY(callable == (PyObject *)&PySuper_Type)
                   ? on_call_of_super(arguments)
                   : book_site(PyMethod_Check(callable) ? SITE_PYTHON : SITE_OTHER);
    }
    PyObject *first = arguments[FIRST_ARGUMENT];
    if (Py_IS_TYPE(callable, &PyMethodDescr_Type) &&
        UNLIKELY(first == missing || !Py_IS_TYPE(first, PyDescr_TYPE(callable)))) {
        return enter_if_object_fits(definition, callable, first);
    }
    if (fast_enter_builtin(this_thread, definition)) {
        Py_RETURN_NONE;
    }
    return enter_unguessed(definition, callable, first);
}

/* A builtin that is on top of the stack was entered, so its object is known to fit. */
static PyObject *on_builtin_return(CALLBACK_PARAMETERS) {
    if (UNLIKELY(PyVectorcall_NARGS(argument_count) != CALL_ARGUMENTS)) {
        Py_RETURN_NONE;
    }
    Thread *thread = this_thread;
    const PyMethodDef *definition = builtin_definition(arguments[CALLABLE]);
    if (!definition || fast_leave(thread, thread->builtin_version, definition)) {
        Py_RETURN_NONE;
    }
    return leave_if_object_fits(arguments[CALLABLE], arguments[FIRST_ARGUMENT]);
}

typedef struct {
    PyObject_HEAD vectorcallfunc function;
    vectorcallfunc body;
} Callback;

static PyObject *call_with_own_lock(CALLBACK_PARAMETERS) {
    own_thread_lock();
    PyObject *result = ((Callback *)self)->body(self, arguments, argument_count, keywords);
    own_thread_unlock();
    return result;
}

static PyTypeObject callback_type = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "everycall.Callback",
    .tp_basicsize = sizeof(Callback),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_VECTORCALL | Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .tp_vectorcall_offset = offsetof(Callback, function),
    .tp_call = PyVectorcall_Call,
};

/* Event numbers differ between versions, so they are read from sys.monitoring. */
static struct {
    const char *name;
    vectorcallfunc function;
    bool for_builtins;
    long event;
    PyObject *callback;
} subscriptions[] = {
    {.name = "PY_START", .function = on_start},
    {.name = "PY_RESUME", .function = on_resume},
    {.name = "PY_THROW", .function = on_throw},
    {.name = "PY_RETURN", .function = on_return},
    {.name = "PY_UNWIND", .function = on_return},
    {.name = "PY_YIELD", .function = on_yield},
    {.name = "CALL", .function = on_call, .for_builtins = true},
    {.name = "C_RETURN", .function = on_builtin_return, .for_builtins = true},
    {.name = "C_RAISE", .function = on_builtin_return, .for_builtins = true},
};

enum { SUBSCRIPTIONS = sizeof subscriptions / sizeof *subscriptions };

bool callbacks_init(PyObject *monitoring) {
    missing = PyObject_GetAttrString(monitoring, "MISSING");
    disable = missing ? PyObject_GetAttrString(monitoring, "DISABLE") : NULL;
    PyObject *events = disable ? PyObject_GetAttrString(monitoring, "events") : NULL;
    bool ok = events && PyType_Ready(&callback_type) == 0;
    for (size_t at = 0; ok && at < SUBSCRIPTIONS; at++) {
        PyObject *number = PyObject_GetAttrString(events, subscriptions[at].name);
        subscriptions[at].event = number ? PyLong_AsLong(number) : -1;
        Py_XDECREF(number);
        Callback *callback =
            subscriptions[at].event > 0 ? PyObject_New(Callback, &callback_type) : NULL;
        ok = callback != NULL;
        if (ok) {
            callback->body = subscriptions[at].function;
            callback->function = FREE_THREADED ? call_with_own_lock : callback->body;
            subscriptions[at].callback = (PyObject *)callback;
        }
    }
    Py_XDECREF(events);
    return ok;
}

static bool set_callbacks(PyObject *monitoring, int tool, bool ours) {
    for (size_t at = 0; at < SUBSCRIPTIONS; at++) {
        PyObject *earlier = PyObject_CallMethod(monitoring, "register_callback", "ilO", tool,
                                                subscriptions[at].event,
                                                ours ? subscriptions[at].callback : Py_None);
        if (!earlier) {
            return false;
        }
        Py_DECREF(earlier);
    }
    return true;
}

bool callbacks_register(PyObject *monitoring, int tool) {
    return set_callbacks(monitoring, tool, true);
}

bool callbacks_unregister(PyObject *monitoring, int tool) {
    return set_callbacks(monitoring, tool, false);
}

long callbacks_events(bool builtins) {
    long events = 0;
    for (size_t at = 0; at < SUBSCRIPTIONS; at++) {
        events |= builtins || !subscriptions[at].for_builtins ? subscriptions[at].event : 0;
    }
    return events;
}

#endif
