#include "recorder/events.h"

#include "recorder/audience.h"
#include "recorder/debugger.h"
#include "recorder/user_code.h"

typedef struct {
    EventKind kind;
    FunctionId function;
    bool builtin;
    const void *key;
    const void *coroutine;
    uint64_t wall_ticks; /* when it reached the recorder */
} Event;

static void note_out_of_memory(void) {
    for (Session *session = active_sessions; session; session = session->next_active) {
        session_note_problem(session, PROBLEM_OUT_OF_MEMORY);
    }
}

/* The calling thread, if any lane is live on it. */
static Thread *listened_thread(void) {
    Thread *thread = this_thread;
    if (UNLIKELY(!thread->state)) {
        thread = active_sessions ? thread_current() : NULL;
        if (!thread) {
            if (!thread_has_ended()) {
                note_out_of_memory();
            }
            return NULL;
        }
    }
    audience_refresh(thread);
    return thread->live ? thread : NULL;
}

/* Brings the lane to this moment, on the stack that is running. */
static bool arrive(Lane *lane, uint64_t now) {
    Recording *recording = &lane->recording;
    lane_advance(lane, now);
    return recording->stack_key == lane->thread->stack_key ||
           recording_switch_stack(recording, lane->thread->stack_key);
}

/* While a coroutine waits, the thread's CPU clock measures the work of others. */
static bool measures_waiting(const Lane *lane, const Event *event) {
    return event->coroutine && lane->session->clock != CLOCK_KIND_CPU;
}

/* Returns false when memory runs out. The handler may leave `lane` dangling. */
static bool apply(Lane *lane, const Event *event, uint64_t now) {
    Session *session = lane->session;
    Thread *thread = lane->thread;
    if (!arrive(lane, now)) {
        return false;
    }
    if (event->kind == EVENT_CALL || event->kind == EVENT_RESUME) {
        if (!recording_enter(&lane->recording, event->function, event->key,
                             event->kind == EVENT_RESUME)) {
            return false;
        }
        if (measures_waiting(lane, event)) {
            recording_wake(&lane->recording, (uintptr_t)event->coroutine);
        }
        if (session->handler) {
            user_handler_notify(lane, event->function, true);
        }
        return true;
    }
    if (measures_waiting(lane, event) &&
        !recording_suspend(&lane->recording, (uintptr_t)event->coroutine)) {
        return false;
    }
    size_t frames = recording_frames_through(&lane->recording, event->function);
    /* 3.11 can lose the return of a frame above. Later versions do not, but can report the return
     * of a builtin whose call they did not report, when it is bound as a method. */
    if (HAVE_MONITORING && event->builtin && frames > 1) {
        frames = 0;
    }
    for (; lane && frames; frames--) {
        FunctionId left = recording_leave(&lane->recording);
        if (session->handler && left != NO_FUNCTION) {
            user_handler_notify(lane, left, false);
            lane = session_lane(session, thread);
        }
    }
    return true;
}

static void deliver_to_lane(Lane *lane, const Event *event) {
    Session *session = lane->session;
    Thread *thread = lane->thread;
    PyObject *held = session->timer || session->handler ? Py_NewRef(session->owner) : NULL;
    if (session->timer) {
        user_timer_read(session);
        lane = session->problems & PROBLEM_OUT_OF_MEMORY ? NULL : session_lane(session, thread);
    }
    if (lane && !apply(lane, event,
                       session->clock == CLOCK_KIND_WALL ? event->wall_ticks : lane_now(lane))) {
        session_note_problem(session, PROBLEM_OUT_OF_MEMORY);
    }
    if (held) {
        /* A lane that the user's code has replaced must not get this event again. */
        lane = session_lane(session, thread);
        if (lane) {
            lane->event_serial = thread->event_serial;
        }
        Aside aside = aside_begin();
        Py_DECREF(held);
        aside_end(aside);
    }
}

static void choose_path(Thread *thread) {
    Lane *lane = thread->live;
    const Session *session = lane->session;
    if (lane->next_live || thread->stale || !lane->timing || !wall_clock.uses_counter ||
        session->clock != CLOCK_KIND_WALL || session->handler ||
        !recording_is_plain(&lane->recording) || lane->recording.stack_key != thread->stack_key) {
        thread_leave_fast_path(thread);
        return;
    }
    thread->fast = &lane->recording;
    thread->python_version = thread->seen_version;
    thread->builtin_version = session->builtins ? thread->seen_version : NO_VERSION;
    memcpy(thread->site_parts, session->site_parts, sizeof thread->site_parts);
    thread->pace_due_ticks = session->pace.next_ticks;
}

/* This path's cost varies too much to calibrate, so it is measured. */
static void book_own_time(const Thread *thread, const Event *event) {
    uint64_t spent = clock_ticks() - event->wall_ticks;
    for (Lane *lane = thread->live; lane; lane = lane->next_live) {
        const Session *session = lane->session;
        if (session->books_slow_path && lane->timing && !session->handler) {
            recording_add_overhead(&lane->recording, spent * PARTS_PER_TICK);
        }
    }
}

static void deliver(Thread *thread, const Event *event) {
    uint64_t serial = ++thread->event_serial;
    audience_refresh(thread);
    for (Lane *lane = thread->live; lane;) {
        bool wanted = lane->event_serial != serial && (!event->builtin || lane->session->builtins);
        bool runs_python = wanted && (lane->session->timer || lane->session->handler);
        Lane *next = lane->next_live;
        if (wanted) {
            lane->event_serial = serial;
            deliver_to_lane(lane, event);
        }
        /* The list may have changed under us; the serials tell who has been served. */
        if (runs_python || !thread->live) {
            audience_refresh(thread);
            next = thread->live;
        }
        lane = next;
    }
    for (Lane *lane = thread->live; lane; lane = lane->next_live) {
        session_keep_pace(lane->session, event->wall_ticks);
    }
    if (thread->live) {
        choose_path(thread);
        book_own_time(thread, event);
    }
}

/* The last moment at which the `threading` module knows a thread's name. */
static bool ends_thread(const PyCodeObject *code) {
    static const char METHOD[] = "Thread._delete";
    return PyUnicode_GET_LENGTH(code->co_qualname) == sizeof METHOD - 1 &&
           PyUnicode_CompareWithASCIIString(code->co_qualname, METHOD) == 0;
}

/* Looking a function up can run Python code, during which every session may go away. */
static void deliver_or_give_up(Thread *thread, const Event *event) {
    if (event->function == NO_FUNCTION) {
        note_out_of_memory();
    } else {
        deliver(thread, event);
    }
    registry_release();
}

void events_deliver_python(EventKind kind, PyCodeObject *code, const void *coroutine) {
    Thread *thread = listened_thread();
    if (!thread) {
        return;
    }
    Event event = {.kind = kind, .key = code, .coroutine = coroutine, .wall_ticks = clock_ticks()};
    registry_acquire();
    if (!registry_find_code(code, &event.function)) {
        Aside aside = aside_begin();
        event.function = registry_add_code(code);
        aside_end(aside);
    }
    if (kind == EVENT_CALL && ends_thread(code)) {
        thread_refresh_name(thread->serial);
    }
    deliver_or_give_up(thread, &event);
    if (kind == EVENT_RETURN || kind == EVENT_YIELD) {
        debugger_note_return(code);
    }
}

static bool builtins_wanted(const Thread *thread) {
    const Lane *lane = thread->live;
    while (lane && !lane->session->builtins) {
        lane = lane->next_live;
    }
    return lane != NULL;
}

void events_deliver_builtin(EventKind kind, PyObject *callable, PyObject *first_argument) {
    Thread *thread = listened_thread();
    if (!thread || !builtins_wanted(thread)) {
        return;
    }
    bool unbound = Py_IS_TYPE(callable, &PyMethodDescr_Type);
    const PyCFunctionObject *bound = (PyCFunctionObject *)callable;
    const PyMethodDef *definition =
        unbound ? ((PyMethodDescrObject *)callable)->d_method : bound->m_ml;
    Event event = {.kind = kind,
                   .function = registry_find_builtin(definition),
                   .builtin = true,
                   .key = definition,
                   .wall_ticks = clock_ticks()};
    registry_acquire();
    if (event.function == NO_FUNCTION) {
        Aside aside = aside_begin();
        event.function = unbound ? registry_add_builtin(definition, first_argument, NULL)
                                 : registry_add_builtin(definition, bound->m_self, bound->m_module);
        aside_end(aside);
    }
    deliver_or_give_up(thread, &event);
}

void events_deliver_site(SiteKind kind) {
    const Thread *thread = this_thread;
    if (*thread->context_version == thread->seen_version) {
        for (Lane *lane = thread->live; lane; lane = lane->next_live) {
            recording_add_overhead(&lane->recording, lane->session->site_parts[kind]);
        }
    }
}

/* `code` is NULL for a builtin. Returns false if there is more to do than to find or add a node. */
static ALWAYS_INLINE bool enter_unguessed(Thread *thread, FunctionId function, const void *key,
                                          const PyCodeObject *code, bool resumed) {
    LiveTree *tree = &thread->fast->tree;
    RecordingRules *rules = thread->fast->rules;
    uint64_t now = clock_unchecked_ticks();
    if (UNLIKELY(now >= thread->pace_due_ticks) ||
        UNLIKELY(now - tree->last_ticks > wall_clock.long_gap_ticks)) {
        return false;
    }
    NodeId parent = live_tree_id(tree, tree->current);
    NodeId *slot = live_tree_slot(tree, parent, function);
    if (UNLIKELY(*slot == ROOT_NODE)) {
        if (tree->count == tree->capacity || rules->spare_nodes == 0 ||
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
    return *thread->context_version == thread->python_version &&
           registry_find_code(code, &function) &&
           enter_unguessed(thread, function, code, code, resumed);
}

void events_enter_python(PyCodeObject *code, bool resumed) {
    if (!enter_unguessed_python(this_thread, code, resumed)) {
        events_deliver_python(resumed ? EVENT_RESUME : EVENT_CALL, code, NULL);
    }
}

void events_enter_builtin(const PyMethodDef *definition, PyObject *callable,
                          PyObject *first_argument) {
    Thread *thread = this_thread;
    FunctionId function = *thread->context_version == thread->builtin_version
                              ? registry_find_builtin(definition)
                              : NO_FUNCTION;
    if (function == NO_FUNCTION || !enter_unguessed(thread, function, definition, NULL, false)) {
        events_deliver_builtin(EVENT_CALL, callable, first_argument);
    }
}

void events_coroutine(EventKind kind, PyCodeObject *code, const void *frame) {
    Thread *thread = this_thread;
    if (kind == EVENT_RESUME &&
        (fast_enter(thread, code, true) || enter_unguessed_python(thread, code, true))) {
        recording_wake(thread->fast, (uintptr_t)frame);
    } else if (kind == EVENT_YIELD && fast_leave(thread, thread->python_version, code)) {
        if (!recording_suspend(thread->fast, (uintptr_t)frame)) {
            session_note_problem(thread->live->session, PROBLEM_OUT_OF_MEMORY);
        }
    } else {
        events_deliver_python(kind, code, frame);
    }
}
