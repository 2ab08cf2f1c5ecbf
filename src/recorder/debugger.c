#include "recorder/debugger.h"

enum { DEBUGGER_TOOL = 0, MOST_EVENTS = 32 };

/* People type at one prompt at a time. */
static struct {
    PyThreadState *state; /* NULL while there is no pause */
    Session *session;
    const PyCodeObject *statement;
    Py_tracefunc trace_function;
    PyObject *callbacks[MOST_EVENTS];
} paused;

static int ignore_event(PyObject *unused, PyFrameObject *frame, int what, PyObject *argument) {
    return 0;
}

/* Exchanges the debugger's sys.monitoring callbacks with those in `paused`, and returns whether
 * it had any. */
static bool swap_callbacks(void) {
    Aside aside = aside_begin();
    PyObject *monitoring = HAVE_MONITORING ? PySys_GetObject("monitoring") : NULL;
    bool any = false;
    for (int bit = 0; monitoring && bit < MOST_EVENTS - 1 && !PyErr_Occurred(); bit++) {
        PyObject **kept = &paused.callbacks[bit];
        Py_XSETREF(*kept, PyObject_CallMethod(monitoring, "register_callback", "iiO", DEBUGGER_TOOL,
                                              1 << bit, *kept ? *kept : Py_None));
        any |= *kept && !Py_IsNone(*kept);
    }
    aside_end(aside);
    return any;
}

/* The code that starts the profiler, itself or by `with`. */
static const PyCodeObject *starting_code(void) {
    Aside aside = aside_begin();
    PyFrameObject *frame = PyThreadState_GetFrame(aside.state);
    const PyCodeObject *found = NULL;
    while (frame && !found) {
        PyCodeObject *code = PyFrame_GetCode(frame);
        found = PyUnicode_CompareWithASCIIString(code->co_name, "__enter__") == 0 ? NULL : code;
        Py_DECREF(code);
        Py_SETREF(frame, PyFrame_GetBack(frame));
    }
    Py_XDECREF(frame);
    aside_end(aside);
    return found;
}

bool debugger_pause(Session *session) {
    PyThreadState *state = PyThreadState_Get();
    if (state->tracing != 1 || paused.state || this_thread->in_user_code) {
        return false;
    }
    const PyCodeObject *statement = starting_code();
    if (!statement || (!swap_callbacks() && !state->c_tracefunc)) {
        return false;
    }
    paused.state = state;
    paused.session = session;
    paused.statement = session ? statement : NULL;
    paused.trace_function = state->c_tracefunc;
    state->c_tracefunc = state->c_tracefunc ? ignore_event : NULL;
    PyThreadState_LeaveTracing(state);
    return true;
}

bool debugger_is_paused(void) {
    return paused.state == PyThreadState_Get();
}

void debugger_resume(const Session *session) {
    if (!debugger_is_paused() || paused.session != session) {
        return;
    }
    PyThreadState_EnterTracing(paused.state);
    if (paused.state->c_tracefunc == ignore_event) {
        paused.state->c_tracefunc = paused.trace_function;
    }
    swap_callbacks();
    paused.state = NULL;
    paused.statement = NULL;
}

void debugger_note_return(const PyCodeObject *code) {
    if (UNLIKELY(code == paused.statement) && debugger_is_paused()) {
        if (paused.session) {
            session_note_problem(paused.session, PROBLEM_INSIDE_DEBUGGER);
        }
        debugger_resume(paused.session);
    }
}

void debugger_forget(const Session *session) {
    debugger_resume(session);
    if (paused.session == session) {
        paused.session = NULL;
    }
}
