#include "recorder/audience.h"

/* A tuple of the tokens of the task sessions that follow a context. Tasks inherit it. */
static PyObject *followers;

bool audience_init(void) {
    followers = PyContextVar_New("everycall_followers", NULL);
    return followers != NULL;
}

static bool has_token(PyObject *tokens, uint64_t token) {
    for (Py_ssize_t at = 0; tokens && PyTuple_Check(tokens) && at < PyTuple_GET_SIZE(tokens);
         at++) {
        PyObject *item = PyTuple_GET_ITEM(tokens, at);
        int overflow;
        if (PyLong_Check(item) &&
            (uint64_t)PyLong_AsLongLongAndOverflow(item, &overflow) == token) {
            return true;
        }
    }
    return false;
}

bool audience_follow_task(const Session *session) {
    PyObject *old = NULL;
    PyObject *list = PyList_New(0);
    bool ok = list && PyContextVar_Get(followers, NULL, &old) == 0;
    /* Tokens of finished sessions are left out, so a long-lived task does not collect them. */
    for (const Session *other = active_sessions; ok && other; other = other->next_active) {
        if (other == session || has_token(old, other->token)) {
            PyObject *token = PyLong_FromUnsignedLongLong(other->token);
            ok = token && PyList_Append(list, token) == 0;
            Py_XDECREF(token);
        }
    }
    PyObject *tokens = ok ? PyList_AsTuple(list) : NULL;
    PyObject *undo = tokens ? PyContextVar_Set(followers, tokens) : NULL;
    ok = undo != NULL;
    Py_XDECREF(undo);
    Py_XDECREF(tokens);
    Py_XDECREF(list);
    Py_XDECREF(old);
    return ok;
}

static bool listens(const Session *session, const Thread *thread, PyObject *tokens) {
    return thread->calibrating == session->for_calibration &&
           !(session->problems & PROBLEM_OUT_OF_MEMORY) &&
           (session->scope != SCOPE_TASK || has_token(tokens, session->token));
}

static PyObject *followers_if_needed(void) {
    const Session *session = active_sessions;
    while (session && session->scope != SCOPE_TASK) {
        session = session->next_active;
    }
    PyObject *tokens = NULL;
    if (session) {
        Aside aside = aside_begin();
        (void)PyContextVar_Get(followers, NULL, &tokens);
        aside_end(aside);
    }
    return tokens;
}

static void update_stack_key(Thread *thread) {
    uintptr_t key = running_stack(thread->state);
    if (thread->stack_key == 0 && thread->seen_version == *thread->context_version) {
        /* No switch: the same stack has only now got its identity. */
        for (Lane *lane = thread->running; lane; lane = lane->next_running) {
            if (lane->recording.stack_key == 0) {
                lane->recording.stack_key = key;
            }
        }
    }
    thread->stack_key = key;
}

void audience_update(Thread *thread) {
    PyObject *tokens = followers_if_needed();
    update_stack_key(thread);
    for (Session *session = active_sessions; session; session = session->next_active) {
        if (session->scope != SCOPE_THREAD && listens(session, thread, tokens)) {
            session_start_lane(session, thread);
        }
    }
    thread_invalidate(thread);
    for (Lane *lane = thread->running; lane; lane = lane->next_running) {
        if (listens(lane->session, thread, tokens)) {
            lane->next_live = thread->live;
            thread->live = lane;
        } else {
            lane->timing = false;
        }
    }
    Py_XDECREF(tokens);
    thread->seen_version = *thread->context_version;
    thread->stale = thread->stack_key == 0;
}
