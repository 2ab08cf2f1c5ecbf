#include "recorder/events.h"

#include "recorder/awaits.h"
#include "recorder/debugger.h"
#include "recorder/routing.h"
#include "recorder/thunks/thunks.h"
#include "recorder/user_code.h"

typedef struct {
    EventKind kind;
    FunctionId function;
    bool builtin;
    bool collection;
    const void *key;
    const void *coroutine; /* its frame */
    Coroutines awaited; /* the tasks that its yield waits for */
    uint64_t wall_ticks; /* when it reached the recorder, or 0 while no listener needs that */
} Event;

void events_note_out_of_memory(void) {
    for (Session *session = active_sessions; session; session = session->next_active) {
        session_note_problem(session, PROBLEM_OUT_OF_MEMORY);
    }
}

/* These take a hook from the thread's own lock to the recorder's, and back. A thread that is known
 * to have no listener stays where it is, and is told false, so that it does not hold up others. */
static ALWAYS_INLINE bool enter_slow_path(LockTurn *turn) {
    const Thread *thread = this_thread;
    if (thread->state && FREE_THREADED && !thread->live && !thread->stale &&
        thread->seen_version == *thread->context_version) {
        return false;
    }
    own_thread_unlock();
    recorder_lock(turn);
    return true;
}

static ALWAYS_INLINE void leave_slow_path(LockTurn *turn) {
    recorder_unlock(turn);
    own_thread_lock();
}

/* The calling thread, if any listener is live on it. */
static Thread *listened_thread(void) {
    Thread *thread = this_thread;
    if (UNLIKELY(!thread->state)) {
        thread = active_sessions ? thread_current() : NULL;
        if (!thread) {
            if (!thread_has_ended()) {
                events_note_out_of_memory();
            }
            return NULL;
        }
    }
    routing_refresh(thread);
    return thread->live ? thread : NULL;
}

/* Call this again whenever the listeners may have changed. */
static ALWAYS_INLINE void note_arrival(const Thread *thread, Event *event) {
    const Listener *first = thread->live;
    if (!event->wall_ticks && first && (!first->session->timer || first->next_live)) {
        event->wall_ticks = clock_ticks();
    }
}

/* Brings the listener to this moment, on the stack that is running. */
static bool arrive(Listener *listener, uint64_t now) {
    Recording *recording = &listener->recording;
    listener_advance(listener, now);
    return recording->stack_key == listener->thread->stack_key ||
           recording_switch_stack(recording, listener->thread->stack_key);
}

/* While a coroutine waits, the thread's CPU clock measures the work of others. */
static bool measures_waiting(const Listener *listener, const Event *event) {
    return event->coroutine && listener->session->clock != CLOCK_KIND_CPU;
}

/* Returns false when memory runs out. The handler may leave `listener` dangling. */
static bool apply(Listener *listener, const Event *event, uint64_t now) {
    Session *session = listener->session;
    Thread *thread = listener->thread;
    if (!arrive(listener, now)) {
        return false;
    }
    if (event->kind == EVENT_CALL || event->kind == EVENT_RESUME) {
        if (!recording_enter(&listener->recording, event->function, event->key,
                             event->kind == EVENT_RESUME)) {
            return false;
        }
        if (measures_waiting(listener, event)) {
            awaits_resume(&listener->recording, event->coroutine);
        }
        if (session->handler) {
            user_handler_notify(listener, event->function, true);
        }
        return true;
    }
    if (measures_waiting(listener, event)) {
        if (event->kind == EVENT_RETURN) {
            awaits_return(&listener->recording, event->coroutine);
        } else if (!awaits_suspend(&listener->recording, event->coroutine, event->function,
                                   &event->awaited)) {
            return false;
        }
    }
    size_t frames = recording_frames_through(&listener->recording, event->function);
    /* 3.11 can lose the return of a frame above. Later versions do not, but can report the return
     * of a builtin whose call they did not report, when it is bound as a method. */
    if (HAVE_MONITORING && event->builtin && frames > 1) {
        frames = 0;
    }
    for (; listener && frames; frames--) {
        FunctionId left = recording_leave(&listener->recording);
        if (session->handler && left != NO_FUNCTION) {
            user_handler_notify(listener, left, false);
            listener = session_listener(session, thread);
        }
    }
    return true;
}

static void release_owner(PyObject *owner) {
    if (LIKELY(Py_REFCNT(owner) > 1)) {
        Py_DECREF(owner);
        return;
    }
    Aside aside = aside_begin();
    Py_DECREF(owner);
    aside_end(aside);
}

static void deliver_to_listener(Listener *listener, const Event *event) {
    Session *session = listener->session;
    Thread *thread = listener->thread;
    PyObject *held = session->timer || session->handler ? Py_NewRef(session->owner) : NULL;
    if (session->timer) {
        user_timer_read(session);
        listener =
            session->problems & PROBLEM_OUT_OF_MEMORY ? NULL : session_listener(session, thread);
    }
    if (listener &&
        !apply(listener, event,
               session->clock == CLOCK_KIND_WALL ? event->wall_ticks : listener_now(listener))) {
        session_note_problem(session, PROBLEM_OUT_OF_MEMORY);
    }
    if (held) {
        /* A listener that the user's code has replaced must not get this event again. */
        listener = session_listener(session, thread);
        if (listener) {
            listener->event_serial = thread->event_serial;
        }
        release_owner(held);
    }
}

static void choose_path(Thread *thread) {
    Listener *listener = thread->live;
    const Session *session = listener->session;
    if (listener->next_live || thread->stale || !listener->timing || !wall_clock.uses_counter ||
        session->clock != CLOCK_KIND_WALL || session->handler ||
        !recording_is_plain(&listener->recording) ||
        listener->recording.stack_key != thread->stack_key) {
        thread_leave_fast_path(thread);
        return;
    }
    thread->fast = &listener->recording;
    thread->python_version = thread->seen_version;
    thread->builtin_version = session->builtins ? thread->seen_version : NO_VERSION;
    memcpy(thread->site_parts, session->site_parts, sizeof thread->site_parts);
    thread->slowness_due_ticks = session->slowness.next_ticks;
}

void events_book_own_time(const Thread *thread, uint64_t start) {
    uint64_t spent = 0;
    for (Listener *listener = thread->live; listener; listener = listener->next_live) {
        const Session *session = listener->session;
        if (session->books_slow_path && listener->timing && !session->handler) {
            spent = spent ? spent : clock_ticks() - start;
            recording_add_overhead(&listener->recording, spent * PARTS_PER_TICK);
        }
    }
}

/* A user's timer and handler are called exactly as the classic profilers call them. Time outside
 * every recorded call is no part of a profile. */
static bool wants(const Listener *listener, const Event *event) {
    const Session *session = listener->session;
    if (event->collection) {
        const Recording *recording = &listener->recording;
        return !session->timer && !session->handler &&
               recording->stack_key == listener->thread->stack_key &&
               recording->tree.current != recording->tree.nodes;
    }
    return !event->builtin || session->builtins;
}

static void deliver(Thread *thread, Event *event) {
    uint64_t serial = ++thread->event_serial;
    routing_refresh(thread);
    note_arrival(thread, event);
    if (thread->live) {
        event->wall_ticks = listener_end_gap(thread->live, event->wall_ticks);
    }
    for (Listener *listener = thread->live; listener;) {
        bool wanted = listener->event_serial != serial && wants(listener, event);
        bool runs_python = wanted && (listener->session->timer || listener->session->handler);
        Listener *next = listener->next_live;
        if (wanted) {
            listener->event_serial = serial;
            deliver_to_listener(listener, event);
        }
        /* The list may have changed under us; the serials tell who has been served. */
        if (runs_python || !thread->live) {
            routing_refresh(thread);
            note_arrival(thread, event);
            next = thread->live;
        }
        listener = next;
    }
    for (Listener *listener = thread->live; listener; listener = listener->next_live) {
        session_sample_slowness(listener->session, event->wall_ticks);
    }
    if (thread->live) {
        choose_path(thread);
        events_book_own_time(thread, event->wall_ticks);
    }
}

/* The last moment at which the `threading` module knows a thread's name. */
static bool ends_thread(const PyCodeObject *code) {
    static const char METHOD[] = "Thread._delete";
    return PyUnicode_GET_LENGTH(code->co_qualname) == sizeof METHOD - 1 &&
           PyUnicode_CompareWithASCIIString(code->co_qualname, METHOD) == 0;
}

/* Looking a function up can run Python code, during which every session may go away. */
static void deliver_or_give_up(Thread *thread, Event *event) {
    if (event->function == NO_FUNCTION) {
        events_note_out_of_memory();
    } else {
        deliver(thread, event);
    }
    registry_release();
}

static ALWAYS_INLINE const void *key_of_code(PyCodeObject *code) {
    return (const char *)code + (is_coroutine_with_frame(code) ? COROUTINE_KEY_MARK : 0);
}

static bool begins_suspension(const Thread *thread, const Event *event) {
    for (const Listener *listener = thread->live; listener; listener = listener->next_live) {
        if (measures_waiting(listener, event) &&
            !tasks_expect_yield(&listener->recording.tasks, (uintptr_t)event->coroutine)) {
            return true;
        }
    }
    return false;
}

static void deliver_python_in_turn(EventKind kind, PyCodeObject *code, const void *coroutine,
                                   PyObject *value) {
    Thread *thread = listened_thread();
    if (!thread) {
        return;
    }
    Event event = {.kind = kind, .key = key_of_code(code), .coroutine = coroutine};
    note_arrival(thread, &event);
    registry_acquire();
    if (!registry_find_code(code, &event.function)) {
        Aside aside = aside_begin();
        event.function = registry_add_code(code);
        aside_end(aside);
        thunks_notice_new_code();
    }
    if (kind == EVENT_CALL && ends_thread(code)) {
        thread_refresh_name(thread->serial);
    }
    if (kind == EVENT_YIELD && begins_suspension(thread, &event) &&
        !awaits_find_tasks(coroutine, value, &event.awaited)) {
        event.function = NO_FUNCTION;
    }
    deliver_or_give_up(thread, &event);
    free(event.awaited.items);
    if (kind == EVENT_RETURN || kind == EVENT_YIELD) {
        debugger_note_return(code);
    }
}

/* `coroutine` is the frame of one that resumes, yields `value` or ends, and is NULL otherwise. */
static void deliver_python(EventKind kind, PyCodeObject *code, const void *coroutine,
                           PyObject *value) {
    LockTurn turn;
    if (enter_slow_path(&turn)) {
        deliver_python_in_turn(kind, code, coroutine, value);
        leave_slow_path(&turn);
    }
}

/* A collection that a hook's own work sets off belongs to that hook. */
void events_deliver_collection(bool starting) {
    if (!this_thread->state || PyThreadState_Get()->tracing) {
        return;
    }
    LockTurn turn;
    recorder_lock(&turn);
    Thread *thread = listened_thread();
    if (thread) {
        registry_acquire();
        deliver_or_give_up(thread, &(Event){.kind = starting ? EVENT_CALL : EVENT_RETURN,
                                            .function = registry_collector(),
                                            .collection = true,
                                            .wall_ticks = clock_ticks()});
    }
    recorder_unlock(&turn);
}

static bool builtins_wanted(const Thread *thread) {
    const Listener *listener = thread->live;
    while (listener && !listener->session->builtins) {
        listener = listener->next_live;
    }
    return listener != NULL;
}

Thread *events_thread_for_builtins(void) {
    const PyThreadState *state = PyThreadState_Get();
    if (state->tracing || state->interp != PyInterpreterState_Main()) {
        return NULL;
    }
    Thread *thread = listened_thread();
    return thread && thread->state == state && builtins_wanted(thread) ? thread : NULL;
}

/* `callable` is NULL for a return. A builtin that is not known by then was never entered. */
static void deliver_builtin_in_turn(const PyMethodDef *definition, PyObject *callable,
                                    PyObject *first_argument) {
    Thread *thread = listened_thread();
    FunctionId function = registry_find_builtin(definition);
    if (!thread || !builtins_wanted(thread) || (!callable && function == NO_FUNCTION)) {
        return;
    }
    Event event = {.kind = callable ? EVENT_CALL : EVENT_RETURN,
                   .function = function,
                   .builtin = true,
                   .key = definition};
    note_arrival(thread, &event);
    registry_acquire();
    if (function == NO_FUNCTION) {
        const PyCFunctionObject *bound = (PyCFunctionObject *)callable;
        Aside aside = aside_begin();
        event.function = Py_IS_TYPE(callable, &PyMethodDescr_Type)
                             ? registry_add_builtin(definition, first_argument, NULL)
                             : registry_add_builtin(definition, bound->m_self, bound->m_module);
        aside_end(aside);
    }
    deliver_or_give_up(thread, &event);
}

static void deliver_builtin(const PyMethodDef *definition, PyObject *callable,
                            PyObject *first_argument) {
    LockTurn turn;
    if (enter_slow_path(&turn)) {
        deliver_builtin_in_turn(definition, callable, first_argument);
        leave_slow_path(&turn);
    }
}

void events_leave_builtin(const PyMethodDef *definition) {
    deliver_builtin(definition, NULL, NULL);
}

void events_deliver_site(SiteKind kind) {
    LockTurn turn;
    if (!enter_slow_path(&turn)) {
        return;
    }
    const Thread *thread = this_thread;
    if (*thread->context_version == thread->seen_version) {
        for (Listener *listener = thread->live; listener; listener = listener->next_live) {
            recording_add_overhead(&listener->recording, listener->session->site_parts[kind]);
        }
    }
    leave_slow_path(&turn);
}

/* `code` is NULL for a builtin. Returns false if there is more to do than to find or add a node. */
static ALWAYS_INLINE bool enter_unguessed(Thread *thread, FunctionId function, const void *key,
                                          const PyCodeObject *code, bool resumed) {
    LiveTree *tree = &thread->fast->tree;
    RecordingRules *rules = thread->fast->rules;
    uint64_t now = clock_unchecked_ticks();
    if (UNLIKELY(now >= thread->slowness_due_ticks) ||
        UNLIKELY(now - tree->last_ticks > wall_clock.long_gap_ticks)) {
        return false;
    }
    NodeId parent = live_tree_id(tree, tree->current);
    NodeId *slot = live_tree_slot(tree, parent, function);
    if (UNLIKELY(*slot == ROOT_NODE)) {
        /* Threads share the budget. */
        if (FREE_THREADED || tree->count == tree->capacity || rules->spare_nodes == 0 ||
            (code && ends_thread(code))) {
            return false;
        }
        rules->spare_nodes--;
        LiveNode *added = live_tree_add_at(tree, slot, parent, function);
        /* New memory costs too unevenly to calibrate. */
        if (thread->live->session->books_slow_path) {
            added->overhead_parts = (clock_unchecked_ticks() - now) * PARTS_PER_TICK;
        }
    }
    *tree->guess = *slot;
    LiveNode *child = &tree->nodes[*slot];
    tree->current->overhead_parts += thread->site_parts[SITE_UNGUESSED];
    thread->unguessed_entries++;
    live_tree_charge(tree, now);
    live_tree_enter(tree, child, key, resumed);
    return true;
}

static ALWAYS_INLINE bool enter_unguessed_python(Thread *thread, PyCodeObject *code, bool resumed) {
    FunctionId function;
    const void *key = key_of_code(code);
    return (key != code && fast_enter(thread, code, key, resumed)) ||
           (*thread->context_version == thread->python_version &&
            registry_find_code(code, &function) &&
            enter_unguessed(thread, function, key, code, resumed));
}

void events_enter_python(PyCodeObject *code, bool resumed) {
    if (!enter_unguessed_python(this_thread, code, resumed)) {
        deliver_python(resumed ? EVENT_RESUME : EVENT_CALL, code, NULL, NULL);
    }
}

void events_leave_python(PyCodeObject *code) {
    if (HAVE_MONITORING && is_coroutine_with_frame(code)) {
        events_coroutine(EVENT_RETURN, code, running_frame(PyThreadState_Get()), NULL);
    } else {
        deliver_python(EVENT_RETURN, code, NULL, NULL);
    }
}

bool events_try_enter_builtin(const PyMethodDef *definition) {
    Thread *thread = this_thread;
    FunctionId function = *thread->context_version == thread->builtin_version
                              ? registry_find_builtin(definition)
                              : NO_FUNCTION;
    return function != NO_FUNCTION && enter_unguessed(thread, function, definition, NULL, false);
}

void events_enter_builtin(const PyMethodDef *definition, PyObject *callable,
                          PyObject *first_argument) {
    if (!events_try_enter_builtin(definition)) {
        deliver_builtin(definition, callable, first_argument);
    }
}

static bool fast_suspend(Thread *thread, const void *key, const void *frame, PyObject *value) {
    if (*thread->context_version != thread->python_version) {
        return false;
    }
    LiveTree *tree = &thread->fast->tree;
    if (tree->current->key != key || awaits_may_join(thread->fast, frame, value) ||
        !fast_charge(tree)) {
        return false;
    }
    bool ok = awaits_suspend(thread->fast, frame, tree->current->function, NULL);
    live_tree_leave(tree);
    LockTurn turn;
    if (!ok && enter_slow_path(&turn)) {
        events_note_out_of_memory();
        leave_slow_path(&turn);
    }
    return true;
}

void events_coroutine(EventKind kind, PyCodeObject *code, const void *frame, PyObject *value) {
    Thread *thread = this_thread;
    const void *key = (const char *)code + COROUTINE_KEY_MARK;
    kind = kind == EVENT_YIELD && !yield_is_await(frame, code, value) ? EVENT_RETURN : kind;
    if (kind == EVENT_RESUME &&
        (fast_enter(thread, code, key, true) || enter_unguessed_python(thread, code, true))) {
        awaits_resume(thread->fast, frame);
    } else if (kind == EVENT_RETURN && fast_leave(thread, thread->python_version, key)) {
        awaits_return(thread->fast, frame);
    } else if (kind != EVENT_YIELD || !fast_suspend(thread, key, frame, value)) {
        deliver_python(kind, code, frame, value);
    }
}
