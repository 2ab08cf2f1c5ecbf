#include "recorder/routing.h"

/* A tuple of the tokens of the task sessions that follow a context. Tasks inherit it. */
static PyObject *followers;

bool routing_init(void) {
    followers = PyContextVar_New("everycall_followers", NULL);
    return followers != NULL;
}

static Py_ssize_t token_count(PyObject *tokens) {
    return tokens && PyTuple_Check(tokens) ? PyTuple_GET_SIZE(tokens) : 0;
}

/* NULL if the session has stopped since. */
static Session *session_of_token(PyObject *tokens, Py_ssize_t index) {
    PyObject *item = PyTuple_GET_ITEM(tokens, index);
    int overflow;
    uint64_t token = PyLong_Check(item) ? PyLong_AsLongLongAndOverflow(item, &overflow) : 0;
    uint64_t address = key_map_get(&active_kinds.for_tasks, token);
    return address == KEY_MAP_ABSENT ? NULL : (Session *)(uintptr_t)address;
}

bool routing_follow_task(const Session *session) {
    PyObject *old = NULL;
    PyObject *list = Py_BuildValue("[K]", (unsigned long long)session->token);
    bool ok = list && PyContextVar_Get(followers, NULL, &old) == 0;
    /* Tokens of finished sessions are left out, so a long-lived task does not collect them. */
    for (Py_ssize_t at = 0; ok && at < token_count(old); at++) {
        const Session *other = session_of_token(old, at);
        ok = !other || other == session || PyList_Append(list, PyTuple_GET_ITEM(old, at)) == 0;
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

static bool listens(const Session *session, const Thread *thread) {
    return thread->calibrating == session->for_calibration &&
           !(session->problems & PROBLEM_OUT_OF_MEMORY);
}

static PyObject *followers_if_needed(void) {
    PyObject *tokens = NULL;
    if (active_kinds.for_tasks.count) {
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
        for (Listener *listener = thread->last_live; listener; listener = listener->next_live) {
            if (listener->recording.stack_key == 0) {
                listener->recording.stack_key = key;
            }
        }
    }
    thread->stack_key = key;
}

static void add_live(Thread *thread, Listener *listener) {
    if (listener && listener->live_in_round != thread->routing_round) {
        listener->live_in_round = thread->routing_round;
        SHARED_WRITE(listener->timing, listener->timed_until_round == thread->routing_round);
        listener->next_live = thread->last_live;
        thread->last_live = listener;
    }
}

void routing_update(Thread *thread) {
    PyObject *tokens = followers_if_needed();
    update_stack_key(thread);
    if (thread->seen_version != *thread->context_version) {
        thread->frame_in_builtin = NULL;
    }
    uint64_t round = ++thread->routing_round;
    for (Listener *listener = thread->last_live; listener; listener = listener->next_live) {
        listener->timed_until_round = listener->timing ? round : 0;
        SHARED_WRITE(listener->timing, false);
    }
    thread->last_live = NULL;
    for (Session *session = active_kinds.for_process; session;
         session = session->next_for_process) {
        if (listens(session, thread)) {
            session_start_listener(session, thread);
        }
    }
    for (Listener *listener = thread->running; listener; listener = listener->next_running) {
        if (listens(listener->session, thread)) {
            add_live(thread, listener);
        }
    }
    for (Py_ssize_t at = 0; at < token_count(tokens); at++) {
        Session *session = session_of_token(tokens, at);
        if (session && listens(session, thread)) {
            add_live(thread, session_start_listener(session, thread));
        }
    }
    thread_leave_fast_path(thread);
    thread->live = thread->last_live;
    Py_XDECREF(tokens);
    thread->seen_version = *thread->context_version;
    thread->stale = thread->stack_key == 0;
}
