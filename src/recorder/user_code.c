#include "recorder/user_code.h"

#include <math.h>

#include "cpython/convert.h"
#include "recorder/functions/registry.h"
#include "recorder/system/clock.h"

#define NANOSECONDS_PER_SECOND 1e9
#define LARGEST_TICKS 9e18

/* Shown once: a broken timer would otherwise flood the terminal. */
static void report_failure(Session *session, unsigned problem, PyObject *culprit) {
    if (!(session->problems & problem)) {
        session_note_problem(session, problem);
        PyErr_WriteUnraisable(culprit);
    }
}

/* Returns false with an exception set. */
static bool ticks_from_reading(PyObject *reading, bool whole_units, int64_t *ticks) {
    if (whole_units) {
        *ticks = PyLong_AsLongLong(reading);
        return *ticks != -1 || !PyErr_Occurred();
    }
    double seconds = PyFloat_AsDouble(reading);
    if (seconds == -1 && PyErr_Occurred()) {
        return false;
    }
    if (!(fabs(seconds) * NANOSECONDS_PER_SECOND < LARGEST_TICKS)) {
        PyErr_Format(PyExc_ValueError, "the timer gave %R, which is out of range", reading);
        return false;
    }
    *ticks = seconds == floor(seconds) ? (int64_t)seconds * (int64_t)NANOSECONDS_PER_SECOND
                                       : (int64_t)floor(seconds * NANOSECONDS_PER_SECOND);
    return true;
}

void user_timer_read(Session *session) {
    Thread *thread = this_thread;
    if (!session->timer || thread->in_user_code) {
        return;
    }
    Aside aside = aside_begin();
    thread->in_user_code = thread->state != NULL;
    PyObject *timer = Py_NewRef(session->timer);
    PyObject *reading = PyObject_CallNoArgs(timer);
    int64_t ticks;
    if (reading && ticks_from_reading(reading, session->timer_unit > 0, &ticks)) {
        session->timer_ticks = (uint64_t)ticks;
    } else {
        report_failure(session, PROBLEM_TIMER_FAILED, timer);
    }
    Py_XDECREF(reading);
    Py_DECREF(timer);
    thread->in_user_code = false;
    aside_end(aside);
}

static double seconds_per_tick(const Session *session) {
    if (session->clock == CLOCK_KIND_TIMER && session->timer_unit > 0) {
        return session->timer_unit;
    }
    return (session->clock == CLOCK_KIND_WALL ? session->nanoseconds_per_tick : 1) * NANOSECOND;
}

static void call_handler(Session *session, FunctionId function, bool entering, int64_t ticks) {
    const Functions *functions = &registry.functions;
    Aside aside = aside_begin();
    this_thread->in_user_code = true;
    PyObject *handler = Py_NewRef(session->handler);
    PyObject *result = PyObject_CallFunction(
        handler, "OONLNd", session->owner, entering ? Py_True : Py_False,
        text_to_str(function_file(functions, function)), (long long)functions->items[function].line,
        text_to_str(function_is_builtin(functions, function)
                        ? function_qualified_name(functions, function)
                        : function_name(functions, function)),
        (double)ticks * seconds_per_tick(session));
    if (!result) {
        report_failure(session, PROBLEM_HANDLER_FAILED, handler);
    }
    Py_XDECREF(result);
    Py_DECREF(handler);
    this_thread->in_user_code = false;
    aside_end(aside);
}

void user_handler_notify(Listener *listener, FunctionId function, bool entering) {
    Session *session = listener->session;
    if (!session->handler || this_thread->in_user_code) {
        return;
    }
    uint64_t start = listener->recording.tree.last_ticks;
    call_handler(session, function, entering, (int64_t)(start - listener->handler_ticks));
    user_timer_read(session);
    listener = session_listener(session, this_thread);
    if (listener && listener->timing) {
        /* The listener's clock skips the handler, in the tree as for the handler itself. */
        uint64_t now = listener_now(listener);
        listener->handler_ticks += now - start;
        SHARED_WRITE(listener->recording.tree.last_ticks, now);
    }
}
