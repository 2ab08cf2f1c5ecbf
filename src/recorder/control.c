#include "recorder/control.h"

#include "cpython/collections.h"
#include "cpython/coroutines.h"
#include "recorder/debugger.h"
#include "recorder/events.h"
#include "recorder/functions/registry.h"
#include "recorder/hooks/hooks.h"
#include "recorder/lines/sampler.h"
#include "recorder/routing.h"
#include "recorder/snapshot.h"
#include "recorder/system/clock.h"
#include "recorder/user_code.h"

static enum { NOT_SET_UP, SET_UP, FINALIZED } stage;

static void on_finalized(void) {
    stage = FINALIZED;
}

bool control_init(void) {
    if (PyInterpreterState_Get() != PyInterpreterState_Main() || stage == FINALIZED) {
        PyErr_SetString(PyExc_ImportError,
                        "everycall records only in the first main interpreter of a process, "
                        "not in a subinterpreter");
        return false;
    }
    if (stage == SET_UP) {
        return true;
    }
    if (!routing_init() || !coroutines_init() || !hooks_init()) {
        return false;
    }
    const char *choice = getenv("EVERYCALL_CLOCK");
    clock_init(!choice || strcmp(choice, "monotonic") != 0);
    threads_init(sessions_end_thread);
    /* Without this, the time of a collection stays with the function that allocated. */
    (void)collections_observe(events_deliver_collection);
    (void)Py_AtExit(on_finalized);
    stage = SET_UP;
    return true;
}

static Thread *thread_or_error(void) {
    Thread *thread = thread_current();
    if (!thread && thread_has_ended()) {
        PyErr_SetString(PyExc_RuntimeError, "cannot profile a thread that is ending");
    } else if (!thread) {
        PyErr_NoMemory();
    }
    return thread;
}

static bool start(Session *session, Thread *thread) {
    if (!session_activate(session)) {
        PyErr_NoMemory();
        return false;
    }
    if (session->scope == SCOPE_TASK && !routing_follow_task(session)) {
        return false;
    }
    if (session->active && !session_start_listener(session, thread)) {
        PyErr_NoMemory();
        return false;
    }
    thread_invalidate(thread);
    if (!hooks_update(session)) {
        return false;
    }
    snapshot_note_builtin_path(session);
    return true;
}

bool control_enable(Session *session) {
    if (session->lines) {
        sampler_prepare();
    }
    Thread *thread = thread_or_error();
    if (!thread) {
        return false;
    }
    thread_refresh_name(thread->serial);
    bool was_active = session->active;
    if (!was_active && session->listener_count == 0) {
        session->nanoseconds_per_tick = clock_nanoseconds_per_tick();
    }
    debugger_pause(session);
    if (start(session, thread)) {
        return true;
    }
    debugger_resume(session);
    if (!was_active) {
        Aside aside = aside_begin();
        session_deactivate(session);
        hooks_update(NULL);
        aside_end(aside);
    }
    return false;
}

/* Ends the calling thread's open calls as if each returned: a timer is read for each, as cProfile
 * does, and a handler hears of each. */
static void close_frames_one_by_one(Session *session) {
    for (Listener *listener; (listener = session_listener(session, this_thread));) {
        listener_catch_up(listener);
        FunctionId function = recording_leave(&listener->recording);
        if (function == NO_FUNCTION) {
            break;
        }
        user_handler_notify(listener, function, false);
        user_timer_read(session);
    }
}

bool control_disable(Session *session) {
    debugger_resume(session);
    if (!session->active) {
        return true;
    }
    user_timer_read(session);
    if (session->timer || session->handler) {
        close_frames_one_by_one(session);
    }
    Listener *own = session_listener(session, this_thread);
    if (own) {
        listener_catch_up(own);
        SHARED_WRITE(own->timing, false);
    }
    snapshot_inspect_threads(session);
    own = session_listener(session, this_thread);
    if (own && session->scope == SCOPE_THREAD && session->running_count > 1) {
        listener_stop(own);
    } else {
        session_deactivate(session);
    }
    return hooks_update(NULL);
}

void control_dispose(Session *session) {
    bool was_active = session->active;
    debugger_forget(session);
    session_free(session);
    if (was_active) {
        Aside aside = aside_begin();
        hooks_update(NULL);
        aside_end(aside);
    }
}

PyObject *control_run_calibration(PyObject *function) {
    LockTurn turn;
    recorder_lock(&turn);
    Thread *thread = thread_or_error();
    if (!thread) {
        recorder_unlock(&turn);
        return NULL;
    }
    PyThreadState *state = thread->state;
    bool paused_debugger = debugger_pause(NULL);
    Py_tracefunc trace = state->c_tracefunc;
    Py_tracefunc profile = state->c_profilefunc;
    PyObject *trace_object = Py_XNewRef(state->c_traceobj);
    PyObject *profile_object = Py_XNewRef(state->c_profileobj);
    if (trace) {
        PyEval_SetTrace(NULL, NULL);
    }
    if (profile) {
        PyEval_SetProfile(NULL, NULL);
    }
    bool was_calibrating = thread->calibrating;
    thread->calibrating = true;
    routing_update(thread);
    recorder_unlock(&turn);

    PyObject *result = PyObject_CallNoArgs(function);

    recorder_lock(&turn);
    thread->calibrating = was_calibrating;
    thread_invalidate(thread);
    Aside aside = aside_begin();
    if (trace) {
        PyEval_SetTrace(trace, trace_object);
    }
    if (profile) {
        PyEval_SetProfile(profile, profile_object);
    }
    Py_XDECREF(trace_object);
    Py_XDECREF(profile_object);
    aside_end(aside);
    if (paused_debugger) {
        debugger_resume(NULL);
    }
    recorder_unlock(&turn);
    return result;
}
