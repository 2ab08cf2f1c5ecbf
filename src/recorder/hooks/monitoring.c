/* The hooks of CPython 3.12 and later: holds a sys.monitoring tool id while a session is active. */
#include "recorder/hooks/hooks.h"

#if HAVE_MONITORING

#include "recorder/functions/registry.h"
#include "recorder/hooks/callbacks.h"
#include "recorder/thunks/thunks.h"

enum { NO_TOOL = -1 };

static PyObject *monitoring;
static int tool = NO_TOOL;
static long subscribed;
static Exclusion updating;
static uint64_t version_at_release = UNKNOWN_MONITORING_VERSION;

/* Not `co_extra`: code that has one can no longer be sent to a subinterpreter. */
static int on_code_event(PyCodeEvent event, PyCodeObject *code) {
    if (event == PY_CODE_EVENT_DESTROY) {
        LockTurn turn;
        recorder_lock(&turn);
        registry_forget_code(code);
        recorder_unlock(&turn);
    }
    return 0;
}

bool hooks_watch_code(PyCodeObject *code) {
    prepare_to_revive((PyObject *)code);
    return true;
}

static void forget_other_threads(void) {
    memset(&updating, 0, sizeof updating);
}

bool hooks_init(void) {
    platform_on_fork(forget_other_threads);
    if (PyCode_AddWatcher(on_code_event) < 0) {
        return false;
    }
    monitoring = Py_XNewRef(PySys_GetObject("monitoring"));
    if (!monitoring) {
        PyErr_SetString(PyExc_ImportError, "sys.monitoring is missing");
        return false;
    }
    return callbacks_init(monitoring);
}

static bool succeeded(PyObject *result) {
    TURN_MAY_PASS();
    Py_XDECREF(result);
    return result != NULL;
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
            if (forget_earlier_owner() && callbacks_register(monitoring, tool)) {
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
    if (!callbacks_unregister(monitoring, id) ||
        !succeeded(PyObject_CallMethod(monitoring, "free_tool_id", "i", id))) {
        return false;
    }
    version_at_release = monitoring_version();
    return true;
}

static long wanted_events(void) {
    /* A server that profiles each request must not meet the end, so near it nothing is undone. */
    bool for_good = (active_sessions || tool != NO_TOOL) && monitoring_versions_run_low();
    bool builtins = !thunks_are_usable() && (for_good || active_kinds.with_builtins);
    return active_sessions || for_good ? callbacks_events(builtins) : 0;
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
    thunks_count(active_kinds.with_builtins && thunks_are_usable());
    if (Py_IsFinalizing()) {
        return true;
    }
    TURN_MAY_PASS();
    exclusion_begin(&updating);
    for (bool done = false; ok && !done;) {
        TURN_MAY_PASS();
        ok = take_step(&done);
    }
    exclusion_end(&updating);
    return ok;
}

bool hooks_are_intact(const Thread *thread) {
    if (tool == NO_TOOL || Py_IsFinalizing()) {
        return true;
    }
    Aside aside = aside_begin();
    exclusion_begin(&updating);
    PyObject *events = PyObject_CallMethod(monitoring, "get_events", "i", tool);
    bool intact = !events || PyObject_IsTrue(events) || !subscribed;
    Py_XDECREF(events);
    exclusion_end(&updating);
    aside_end(aside);
    return intact;
}

bool hooks_restore(PyObject *saved, PyObject *frame, PyObject *event, PyObject *argument) {
    PyErr_SetString(PyExc_TypeError, "a profiler is started by enable(), not by sys.setprofile()");
    return false;
}

#endif
