#include "recorder/session.h"

#include "base/array.h"
#include "recorder/functions/registry.h"
#include "recorder/lines/sampler.h"
#include "recorder/system/clock.h"
#include "recorder/system/sampling.h"

/* Past this many stopped listeners, the ones with the least time are added up in one. */
enum { STOPPED_LISTENERS_KEPT = 256 };

enum { MOST_LINE_NODES = 100000 };

/* Less than this between the two clocks is the error of reading them. */
enum { GAP_PARTS_OF_NOISE = 8 };

Session *active_sessions;
ActiveKinds active_kinds;

static void invalidate_threads(const Session *session) {
    if (session->scope == SCOPE_PROCESS) {
        for (Thread *thread = all_threads; thread; thread = thread->next) {
            thread_invalidate(thread);
        }
    }
    for (size_t at = 0; at < session->listener_count; at++) {
        if (session->listeners[at]->thread) {
            thread_invalidate(session->listeners[at]->thread);
        }
    }
}

void session_note_problem(Session *session, unsigned problem) {
    session->problems |= problem;
    invalidate_threads(session);
}

uint64_t listener_now(const Listener *listener) {
    switch (listener->session->clock) {
    case CLOCK_KIND_WALL:
        return clock_ticks();
    case CLOCK_KIND_CPU:
        return cpu_clock_nanoseconds(&listener->thread->cpu, listener->thread->clock);
    default:
        return listener->session->timer_ticks;
    }
}

static bool ends_long_gap(const Listener *listener, uint64_t now) {
    return listener->session->clock == CLOCK_KIND_WALL &&
           now - listener->recording.tree.last_ticks > wall_clock.long_gap_ticks &&
           platform_thread_clocks_are_fine();
}

/* The reading has its own ticks, and not the event's. The recorder may have worked long in between,
 * on a file that is new to it, and that would pass for a wait in the next gap. */
static bool read_cpu_time(const Listener *listener, ClockReading *reading) {
    bool known = platform_thread_nanoseconds(listener->thread->clock, &reading->nanoseconds);
    reading->ticks = clock_ticks();
    return known;
}

uint64_t listener_end_gap(Listener *listener, uint64_t now) {
    if (!ends_long_gap(listener, now)) {
        return now;
    }
    uint64_t start = clock_ticks();
    bool timing = listener->timing;
    SHARED_WRITE(listener->timing, false); /* or the line sampler would blame the calling line */
    bool known = read_cpu_time(listener, &listener->cpu_asked);
    SHARED_WRITE(listener->timing, timing);
    if (known) {
        int64_t taken = (int64_t)(listener->cpu_asked.ticks - start);
        now += taken > (int64_t)wall_clock.long_gap_ticks ? (uint64_t)taken : 0;
        listener->cpu_asked_for = now;
    }
    return now;
}

/* Returns the ticks that the thread has spent off the CPU since the last call. */
static uint64_t mark_cpu_time(Listener *listener, uint64_t now) {
    ClockReading before = listener->cpu_mark;
    ClockReading after = listener->cpu_asked;
    if (listener->cpu_asked_for != now && !read_cpu_time(listener, &after)) {
        listener->cpu_mark.ticks = after.ticks;
        return 0;
    }
    listener->cpu_mark = after;
    if (after.nanoseconds < before.nanoseconds) {
        return 0;
    }
    uint64_t elapsed = after.ticks - before.ticks;
    uint64_t on_cpu = clock_ticks_of(after.nanoseconds - before.nanoseconds);
    return elapsed > on_cpu + wall_clock.long_gap_ticks / GAP_PARTS_OF_NOISE ? elapsed - on_cpu : 0;
}

void listener_advance(Listener *listener, uint64_t now) {
    Recording *recording = &listener->recording;
    ClockKind clock = listener->session->clock;
    uint64_t gap = now - recording->tree.last_ticks;
    /* A forked child's CPU clock starts again from zero. A user's timer may do as it likes. */
    bool counts = listener->timing && (clock == CLOCK_KIND_TIMER || (int64_t)gap >= 0);
    if (ends_long_gap(listener, now)) {
        uint64_t blocked = mark_cpu_time(listener, now);
        if (counts && !recording_add_blocked(recording, blocked < gap ? blocked : gap)) {
            session_note_problem(listener->session, PROBLEM_OUT_OF_MEMORY);
        }
    }
    if (!counts) {
        SHARED_WRITE(recording->tree.last_ticks, now);
    }
    SHARED_WRITE(listener->timing, true);
    recording_advance(recording, now);
}

void listener_catch_up(Listener *listener) {
    thread_leave_fast_path(listener->thread);
    Session *session = listener->session;
    if (listener->timing && !(session->problems & PROBLEM_OUT_OF_MEMORY)) {
        listener_advance(listener, listener_now(listener));
    }
    if (session->clock == CLOCK_KIND_WALL && session->clock_jumps != wall_clock.jumps) {
        session->problems |= PROBLEM_CLOCK_JUMPED;
    }
    uint64_t cpu_now;
    if (platform_thread_nanoseconds(listener->thread->clock, &cpu_now)) {
        listener->cpu_nanoseconds +=
            cpu_now > listener->cpu_start ? cpu_now - listener->cpu_start : 0;
        listener->cpu_start = cpu_now;
    }
}

void listener_copy_name(Listener *listener) {
    const Thread *thread = listener->thread;
    buffer_free(&listener->thread_name);
    if (thread->name.length) {
        buffer_append_text(&listener->thread_name, buffer_text(&thread->name));
    } else if (PyThreadState_GetID(thread->state) == 1) {
        buffer_append_string(&listener->thread_name, "MainThread");
    } else {
        buffer_append_string(&listener->thread_name, "unnamed thread");
    }
    listener->thread_id = thread->native_id;
}

static void detach_listener(Listener *listener) {
    thread_invalidate(listener->thread);
    sampler_unwatch(listener);
    *listener->running_link = listener->next_running;
    if (listener->next_running) {
        listener->next_running->running_link = listener->running_link;
    }
    for (Listener **link = &listener->thread->last_live; *link; link = &(*link)->next_live) {
        if (*link == listener) {
            *link = listener->next_live;
            break;
        }
    }
    listener->thread = NULL;
    SHARED_WRITE(listener->timing, false);
    listener->session->running_count--;
}

void listener_stop(Listener *listener) {
    listener_catch_up(listener);
    recording_close(&listener->recording);
    listener_copy_name(listener);
    listener->recorded_ticks = 0;
    detach_listener(listener);
}

static void free_listener(Listener *listener) {
    recording_free(&listener->recording);
    buffer_free(&listener->thread_name);
    free(listener);
}

static void remove_listener(Session *session, size_t index) {
    free_listener(session->listeners[index]);
    session->listener_count--;
    memmove((void *)&session->listeners[index], (void *)&session->listeners[index + 1],
            (session->listener_count - index) * sizeof *session->listeners);
}

static uint64_t recorded_ticks(Listener *listener) {
    const LiveTree *tree = &listener->recording.tree;
    if (listener->recorded_ticks == 0) {
        listener->recorded_ticks = 1;
        for (size_t id = ROOT_NODE + 1; id < tree->count; id++) {
            listener->recorded_ticks += tree->nodes[id].self_ticks;
        }
    }
    return listener->recorded_ticks;
}

/* Keeps memory bounded however many threads come and go. Returns false when memory runs out. */
static bool fold_smallest_listener(Session *session) {
    Listener *many = NULL;
    size_t smallest = SIZE_MAX;
    for (size_t at = 0; at < session->listener_count; at++) {
        Listener *listener = session->listeners[at];
        if (listener->thread_serial == 0) {
            many = listener;
        } else if (!listener->thread &&
                   (smallest == SIZE_MAX ||
                    recorded_ticks(listener) <= recorded_ticks(session->listeners[smallest]))) {
            smallest = at;
        }
    }
    Listener *listener = session->listeners[smallest];
    key_map_remove(&session->listeners_by_thread, listener->thread_serial);
    if (!many) {
        listener->thread_serial = 0;
        listener->thread_id = 0;
        buffer_free(&listener->thread_name);
        buffer_append_string(&listener->thread_name, "other finished threads");
        return true;
    }
    sampling_lock();
    bool ok = recording_absorb(&many->recording, &listener->recording);
    sampling_unlock();
    many->cpu_nanoseconds += listener->cpu_nanoseconds;
    remove_listener(session, smallest);
    return ok;
}

static Listener *add_listener(Session *session, const Thread *thread) {
    while (session->listener_count > session->running_count + STOPPED_LISTENERS_KEPT) {
        if (!fold_smallest_listener(session)) {
            return NULL;
        }
    }
    Listener *listener = calloc(1, sizeof *listener);
    if (!listener ||
        !ARRAY_RESERVE(session->listeners, session->listener_capacity,
                       session->listener_count + 1) ||
        !recording_init(&listener->recording, &session->rules)) {
        free(listener);
        return NULL;
    }
    if (!key_map_set(&session->listeners_by_thread, thread->serial, (uintptr_t)listener)) {
        free_listener(listener);
        return NULL;
    }
    listener->session = session;
    listener->thread_serial = thread->serial;
    return session->listeners[session->listener_count++] = listener;
}

static Listener *find_listener(const Session *session, const Thread *thread) {
    uint64_t address = key_map_get(&session->listeners_by_thread, thread->serial);
    return address == KEY_MAP_ABSENT ? NULL : (Listener *)(uintptr_t)address;
}

Listener *session_listener(const Session *session, const Thread *thread) {
    Listener *listener = find_listener(session, thread);
    return listener && listener->thread ? listener : NULL;
}

Listener *session_start_listener(Session *session, Thread *thread) {
    Listener *listener = find_listener(session, thread);
    if (listener && listener->thread) {
        return listener;
    }
    listener = listener ? listener : add_listener(session, thread);
    if (!listener) {
        session_note_problem(session, PROBLEM_OUT_OF_MEMORY);
        return NULL;
    }
    listener->thread = thread;
    listener->running_link =
        session->scope == SCOPE_TASK ? &thread->running_for_tasks : &thread->running;
    listener->next_running = *listener->running_link;
    *listener->running_link = listener;
    if (listener->next_running) {
        listener->next_running->running_link = &listener->next_running;
    }
    session->running_count++;
    platform_thread_nanoseconds(thread->clock, &listener->cpu_start);
    thread_invalidate(thread);
    sampler_watch(listener);
    return listener;
}

void session_sample_slowness(Session *session, uint64_t now) {
    Slowness *slowness = &session->slowness;
    if (now < slowness->next_ticks) {
        return;
    }
    if (slowness->calibrated > 0) {
        slowness_sample(slowness);
    } else {
        slowness->next_ticks = UINT64_MAX;
    }
    session->rules.costs.extra_share = slowness_mean(slowness) - 1;
    for (size_t kind = 0; kind < SITE_KINDS; kind++) {
        session->site_parts[kind] =
            (uint64_t)(session->site_ticks[kind] * slowness_latest(slowness) * PARTS_PER_TICK);
    }
}

static bool add_to_active(Session *session) {
    static uint64_t last_token;
    session->token = ++last_token;
    if (session->scope == SCOPE_TASK &&
        !key_map_set(&active_kinds.for_tasks, session->token, (uintptr_t)session)) {
        return false;
    }
    if (session->scope == SCOPE_PROCESS) {
        session->next_for_process = active_kinds.for_process;
        active_kinds.for_process = session;
    }
    active_kinds.with_builtins += session->builtins;
    session->previous_active = NULL;
    session->next_active = active_sessions;
    if (active_sessions) {
        active_sessions->previous_active = session;
    }
    active_sessions = session;
    return session->active = true;
}

static void remove_from_active(Session *session) {
    key_map_remove(&active_kinds.for_tasks, session->token);
    if (session->scope == SCOPE_PROCESS) {
        Session **link = &active_kinds.for_process;
        while (*link != session) {
            link = &(*link)->next_for_process;
        }
        *link = session->next_for_process;
    }
    active_kinds.with_builtins -= session->builtins;
    *(session->previous_active ? &session->previous_active->next_active : &active_sessions) =
        session->next_active;
    if (session->next_active) {
        session->next_active->previous_active = session->previous_active;
    }
    session->active = false;
}

bool session_activate(Session *session) {
    if (!session->active) {
        if (!active_sessions && session->listener_count == 0) {
            registry_forget_builtins();
        }
        clock_ticks();
        session->clock_jumps = wall_clock.jumps;
        if (!add_to_active(session)) {
            return false;
        }
    }
    invalidate_threads(session);
    return true;
}

void session_set_builtins(Session *session, bool builtins) {
    if (session->active) {
        active_kinds.with_builtins += (size_t)builtins - (size_t)session->builtins;
    }
    session->builtins = builtins;
}

void session_deactivate(Session *session) {
    if (!session->active) {
        return;
    }
    for (size_t at = 0; at < session->listener_count; at++) {
        if (session->listeners[at]->thread) {
            listener_stop(session->listeners[at]);
        }
    }
    remove_from_active(session);
    session_sample_slowness(session, clock_ticks());
    session->nanoseconds_per_tick = clock_nanoseconds_per_tick();
}

void sessions_end_thread(Thread *thread) {
    for (Listener *listener;
         (listener = thread->running ? thread->running : thread->running_for_tasks);) {
        /* A timer cannot be asked now, and its last reading may be another thread's. */
        SHARED_WRITE(listener->timing,
                     listener->timing && listener->session->clock != CLOCK_KIND_TIMER);
        listener_stop(listener);
    }
}

static void reset_lines(Session *session) {
    size_t budget = session->node_budget < MOST_LINE_NODES ? session->node_budget : MOST_LINE_NODES;
    sampling_lock();
    session->line_failures = 0;
    session->rules.spare_line_nodes = session->rules.line_node_budget = (int64_t)budget;
    sampling_unlock();
}

void session_clear(Session *session) {
    reset_lines(session);
    Listener **listeners = session->listeners;
    size_t count = session->listener_count;
    session->listeners = NULL;
    session->listener_count = session->listener_capacity = 0;
    key_map_free(&session->listeners_by_thread);
    session->problems = 0;
    session->clock_jumps = wall_clock.jumps;
    session->rules.spare_nodes = session->node_budget;
    session->rules.event_limits.room = session->event_budget;
    for (size_t at = 0; at < count; at++) {
        Thread *thread = listeners[at]->thread;
        if (thread) {
            detach_listener(listeners[at]);
        }
        free_listener(listeners[at]);
        if (thread) {
            session_start_listener(session, thread);
        }
    }
    free((void *)listeners);
    invalidate_threads(session);
}

void session_init(Session *session, PyObject *owner) {
    registry_acquire();
    *session = (Session){
        .owner = owner, .rules = {.functions = &registry.functions}, .nanoseconds_per_tick = 1};
}

void session_free(Session *session) {
    session_deactivate(session);
    session_clear(session);
    registry_release();
}
