/* The hooks of CPython 3.12 and later: sys.monitoring, with bare vectorcall objects as callbacks.
 */
#include "recorder/hooks.h"

#if HAVE_MONITORING

#include "recorder/events.h"

#define CALLBACK_PARAMETERS \
    PyObject *self, PyObject *const *arguments, size_t argument_count, PyObject *keywords

/* Anyone can fetch a callback from sys.monitoring and call it, so the arguments are checked. */
static ALWAYS_INLINE bool is_code_event(PyObject *const *arguments, size_t argument_count) {
    return LIKELY(PyVectorcall_NARGS(argument_count) >= 2) && LIKELY(PyCode_Check(arguments[0]));
}

/* Waiting is measured by frame. One that is compiled to C, as by Cython, runs in its caller's. */
static ALWAYS_INLINE bool is_coroutine_with_frame(PyCodeObject *code) {
    return code->co_flags & COROUTINE_FLAGS && has_instructions(code);
}

static ALWAYS_INLINE void resume(PyCodeObject *code) {
    if (is_coroutine_with_frame(code)) {
        events_coroutine(EVENT_RESUME, code, running_frame(PyThreadState_Get()));
    } else {
        event_python_enter(code, true);
    }
}

static PyObject *on_start(CALLBACK_PARAMETERS) {
    if (is_code_event(arguments, argument_count)) {
        event_python_enter((PyCodeObject *)arguments[0], false);
    }
    Py_RETURN_NONE;
}

static PyObject *on_resume(CALLBACK_PARAMETERS) {
    if (is_code_event(arguments, argument_count)) {
        resume((PyCodeObject *)arguments[0]);
    }
    Py_RETURN_NONE;
}

/* A throw into a generator that has not started is its one call. */
static PyObject *on_throw(CALLBACK_PARAMETERS) {
    if (is_code_event(arguments, argument_count) && PyLong_Check(arguments[1])) {
        PyCodeObject *code = (PyCodeObject *)arguments[0];
        int overflow;
        long offset = PyLong_AsLongAndOverflow(arguments[1], &overflow);
        if (is_before_first_step(code, offset / (long)sizeof(uint16_t))) {
            event_python_enter(code, false);
        } else {
            resume(code);
        }
    }
    Py_RETURN_NONE;
}

static PyObject *on_return(CALLBACK_PARAMETERS) {
    if (is_code_event(arguments, argument_count)) {
        event_python_leave((PyCodeObject *)arguments[0]);
    }
    Py_RETURN_NONE;
}

static PyObject *on_yield(CALLBACK_PARAMETERS) {
    if (is_code_event(arguments, argument_count)) {
        PyCodeObject *code = (PyCodeObject *)arguments[0];
        if (is_coroutine_with_frame(code)) {
            events_coroutine(EVENT_YIELD, code, running_frame(PyThreadState_Get()));
        } else {
            event_python_leave(code);
        }
    }
    Py_RETURN_NONE;
}

static PyObject *missing; /* sys.monitoring.MISSING */

/* cProfile counts as a builtin a C function, and a method descriptor with an object that fits it.
 * Returns NULL for any other kind of callable. */
static ALWAYS_INLINE const PyMethodDef *builtin_definition(PyObject *callable) {
    const PyTypeObject *type = Py_TYPE(callable);
    if (type == &PyCFunction_Type || type->tp_base == &PyCFunction_Type) {
        return ((PyCFunctionObject *)callable)->m_ml;
    }
    return type == &PyMethodDescr_Type ? ((PyMethodDescrObject *)callable)->d_method : NULL;
}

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
        events_deliver_builtin(EVENT_RETURN, callable, first);
    }
    Py_RETURN_NONE;
}

enum { CALL_ARGUMENTS = 4, CALLABLE = 2, FIRST_ARGUMENT = 3 };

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
        return book_site(PyMethod_Check(callable) ? SITE_PYTHON : SITE_OTHER);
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
} Callback;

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

enum { SUBSCRIPTIONS = sizeof subscriptions / sizeof *subscriptions, NO_TOOL = -1 };

static PyObject *monitoring;
static int tool = NO_TOOL;
static long subscribed;
static uint64_t version_at_release = UNKNOWN_MONITORING_VERSION;

/* Not `co_extra`: code that has one can no longer be sent to a subinterpreter. */
static int on_code_event(PyCodeEvent event, PyCodeObject *code) {
    if (event == PY_CODE_EVENT_DESTROY) {
        registry_forget_code(code);
    }
    return 0;
}

bool hooks_watch_code(PyCodeObject *code) {
    return true;
}

bool hooks_init(void) {
    if (PyCode_AddWatcher(on_code_event) < 0) {
        return false;
    }
    monitoring = Py_XNewRef(PySys_GetObject("monitoring"));
    if (!monitoring) {
        PyErr_SetString(PyExc_ImportError, "sys.monitoring is missing");
        return false;
    }
    missing = PyObject_GetAttrString(monitoring, "MISSING");
    PyObject *events = missing ? PyObject_GetAttrString(monitoring, "events") : NULL;
    bool ok = events && PyType_Ready(&callback_type) == 0;
    for (size_t at = 0; ok && at < SUBSCRIPTIONS; at++) {
        PyObject *number = PyObject_GetAttrString(events, subscriptions[at].name);
        subscriptions[at].event = number ? PyLong_AsLong(number) : -1;
        Py_XDECREF(number);
        Callback *callback =
            subscriptions[at].event > 0 ? PyObject_New(Callback, &callback_type) : NULL;
        ok = callback != NULL;
        if (ok) {
            callback->function = subscriptions[at].function;
            subscriptions[at].callback = (PyObject *)callback;
        }
    }
    Py_XDECREF(events);
    return ok;
}

static bool succeeded(PyObject *result) {
    Py_XDECREF(result);
    return result != NULL;
}

static bool register_callbacks(int id, bool ours) {
    bool ok = true;
    for (size_t at = 0; ok && at < SUBSCRIPTIONS; at++) {
        ok = succeeded(PyObject_CallMethod(monitoring, "register_callback", "ilO", id,
                                           subscriptions[at].event,
                                           ours ? subscriptions[at].callback : Py_None));
    }
    return ok;
}

/* Where an earlier owner of our id returned DISABLE, we would get no events. A restart mends that,
 * but costs every tool some time, so it is left out if nothing has changed since we let go. */
static bool forget_earlier_owner(void) {
    uint64_t version = monitoring_version();
    return (version != UNKNOWN_MONITORING_VERSION && version == version_at_release) ||
           succeeded(PyObject_CallMethod(monitoring, "restart_events", NULL));
}

/* The ids with no agreed owner come first, which leaves room for pdb, coverage.py and cProfile. */
static bool claim_tool(void) {
    static const int preferred[] = {4, 3, 5, 2, 1, 0};
    for (size_t at = 0; at < sizeof preferred / sizeof *preferred; at++) {
        if (succeeded(
                PyObject_CallMethod(monitoring, "use_tool_id", "is", preferred[at], "everycall"))) {
            tool = preferred[at];
            if (forget_earlier_owner() && register_callbacks(tool, true)) {
                return true;
            }
            Aside aside = aside_begin();
            succeeded(PyObject_CallMethod(monitoring, "free_tool_id", "i", tool));
            aside_end(aside);
            tool = NO_TOOL;
            return false;
        }
        if (!PyErr_ExceptionMatches(PyExc_ValueError)) {
            return false;
        }
        PyErr_Clear();
    }
    PyErr_SetString(PyExc_ValueError, "other tools have taken all six sys.monitoring tool ids");
    return false;
}

static bool release_tool(void) {
    int id = tool;
    tool = NO_TOOL;
    if (!register_callbacks(id, false) ||
        !succeeded(PyObject_CallMethod(monitoring, "free_tool_id", "i", id))) {
        return false;
    }
    version_at_release = monitoring_version();
    return true;
}

static long wanted_events(void) {
    /* A server that profiles each request must not meet the end, so near it nothing is undone. */
    bool for_good = (active_sessions || tool != NO_TOOL) && monitoring_versions_run_low();
    bool builtins = for_good;
    for (const Session *session = active_sessions; session; session = session->next_active) {
        builtins |= session->builtins;
    }
    long events = 0;
    for (size_t at = 0; (active_sessions || for_good) && at < SUBSCRIPTIONS; at++) {
        events |= builtins || !subscriptions[at].for_builtins ? subscriptions[at].event : 0;
    }
    return events;
}

/* Audit hooks can run in any of these calls and let another thread start or stop a session,
 * so each step looks at the state anew. */
static bool take_step(bool *done) {
    long events = wanted_events();
    if (events && tool == NO_TOOL) {
        return claim_tool();
    }
    if (events != subscribed) {
        bool ok = succeeded(PyObject_CallMethod(monitoring, "set_events", "il", tool, events));
        /* If another tool has freed our id, there is nothing left to undo. */
        if (!ok && PyErr_ExceptionMatches(PyExc_ValueError)) {
            PyErr_Clear();
            tool = NO_TOOL;
            subscribed = 0;
            return true;
        }
        subscribed = ok ? events : subscribed;
        return ok;
    }
    if (!events && tool != NO_TOOL) {
        return release_tool();
    }
    return *done = true;
}

bool hooks_update(const Session *starter) {
    bool ok = true;
    for (bool done = Py_IsFinalizing(); ok && !done;) {
        ok = take_step(&done);
    }
    return ok;
}

bool hooks_are_intact(const Thread *thread) {
    if (tool == NO_TOOL || Py_IsFinalizing()) {
        return true;
    }
    Aside aside = aside_begin();
    PyObject *events = PyObject_CallMethod(monitoring, "get_events", "i", tool);
    bool intact = !events || PyObject_IsTrue(events) || !subscribed;
    Py_XDECREF(events);
    aside_end(aside);
    return intact;
}

bool hooks_restore(PyObject *saved, PyObject *frame, PyObject *event, PyObject *argument) {
    PyErr_SetString(PyExc_TypeError, "a profiler is started by enable(), not by sys.setprofile()");
    return false;
}

#endif
