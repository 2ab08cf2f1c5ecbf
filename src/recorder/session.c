#include "recorder/session.h"

#include "base/array.h"
#include "recorder/clock.h"
#include "recorder/registry.h"

/* Past this many stopped lanes, the ones with the least time are added up in one. */
enum { STOPPED_LANES_KEPT = 256 };

Session *active_sessions;

static void invalidate_threads(const Session *session) {
    if (session->scope != SCOPE_THREAD) {
        for (Thread *thread = all_threads; thread; thread = thread->next) {
            thread_invalidate(thread);
        }
    }
    for (size_t at = 0; at < session->lane_count; at++) {
        if (session->lanes[at]->thread) {
            thread_invalidate(session->lanes[at]->thread);
        }
    }
}

void session_note_problem(Session *session, unsigned problem) {
    session->problems |= problem;
    invalidate_threads(session);
}

uint64_t lane_now(const Lane *lane) {
    uint64_t last = lane->recording.tree.last_ticks;
    uint64_t now = last;
    switch (lane->session->clock) {
    case CLOCK_KIND_WALL:
        return clock_ticks();
    case CLOCK_KIND_CPU:
        platform_thread_nanoseconds(lane->thread->clock, &now);
        return now;
    default:
        return lane->session->timer_ticks;
    }
}

void lane_catch_up(Lane *lane) {
    uint64_t now = lane_now(lane);
    bool forwards = now >= lane->recording.tree.last_ticks;
    if (lane->timing && !(lane->session->problems & PROBLEM_OUT_OF_MEMORY) &&
        (forwards || lane->session->clock == CLOCK_KIND_TIMER)) {
        recording_advance(&lane->recording, now);
    }
    uint64_t cpu_now;
    if (platform_thread_nanoseconds(lane->thread->clock, &cpu_now)) {
        lane->cpu_nanoseconds += cpu_now > lane->cpu_start ? cpu_now - lane->cpu_start : 0;
        lane->cpu_start = cpu_now;
    }
}

void lane_copy_name(Lane *lane) {
    const Thread *thread = lane->thread;
    buffer_free(&lane->thread_name);
    if (thread->name.length) {
        buffer_append_text(&lane->thread_name, buffer_text(&thread->name));
    } else if (PyThreadState_GetID(thread->state) == 1) {
        buffer_append_string(&lane->thread_name, "MainThread");
    } else {
        buffer_append_string(&lane->thread_name, "unnamed thread");
    }
    lane->thread_id = thread->native_id;
}

static void detach_lane(Lane *lane) {
    Lane **link = &lane->thread->running;
    while (*link != lane) {
        link = &(*link)->next_running;
    }
    *link = lane->next_running;
    thread_invalidate(lane->thread);
    lane->thread = NULL;
    lane->timing = false;
    lane->session->running_count--;
}

void lane_stop(Lane *lane) {
    lane_catch_up(lane);
    recording_close(&lane->recording);
    lane_copy_name(lane);
    lane->recorded_ticks = 0;
    detach_lane(lane);
}

static void free_lane(Lane *lane) {
    recording_free(&lane->recording);
    buffer_free(&lane->thread_name);
    free(lane);
}

static void remove_lane(Session *session, size_t index) {
    free_lane(session->lanes[index]);
    session->lane_count--;
    memmove((void *)&session->lanes[index], (void *)&session->lanes[index + 1],
            (session->lane_count - index) * sizeof *session->lanes);
}

static uint64_t recorded_ticks(Lane *lane) {
    const LiveTree *tree = &lane->recording.tree;
    if (lane->recorded_ticks == 0) {
        lane->recorded_ticks = 1;
        for (size_t id = ROOT_NODE + 1; id < tree->count; id++) {
            lane->recorded_ticks += tree->nodes[id].self_ticks;
        }
    }
    return lane->recorded_ticks;
}

/* Keeps memory bounded however many threads come and go. Returns false when memory runs out. */
static bool fold_smallest_lane(Session *session) {
    Lane *many = NULL;
    size_t smallest = SIZE_MAX;
    for (size_t at = 0; at < session->lane_count; at++) {
        Lane *lane = session->lanes[at];
        if (lane->thread_serial == 0) {
            many = lane;
        } else if (!lane->thread &&
                   (smallest == SIZE_MAX ||
                    recorded_ticks(lane) <= recorded_ticks(session->lanes[smallest]))) {
            smallest = at;
        }
    }
    Lane *lane = session->lanes[smallest];
    if (!many) {
        lane->thread_serial = 0;
        lane->thread_id = 0;
        buffer_free(&lane->thread_name);
        buffer_append_string(&lane->thread_name, "other finished threads");
        return true;
    }
    bool ok = recording_absorb(&many->recording, &lane->recording);
    many->cpu_nanoseconds += lane->cpu_nanoseconds;
    remove_lane(session, smallest);
    return ok;
}

static Lane *add_lane(Session *session, const Thread *thread) {
    while (session->lane_count > session->running_count + STOPPED_LANES_KEPT) {
        if (!fold_smallest_lane(session)) {
            return NULL;
        }
    }
    Lane *lane = calloc(1, sizeof *lane);
    if (!lane || !ARRAY_RESERVE(session->lanes, session->lane_capacity, session->lane_count + 1) ||
        !recording_init(&lane->recording, &session->rules)) {
        free(lane);
        return NULL;
    }
    lane->session = session;
    lane->thread_serial = thread->serial;
    return session->lanes[session->lane_count++] = lane;
}

Lane *session_lane(const Session *session, const Thread *thread) {
    Lane *lane = thread->running;
    while (lane && lane->session != session) {
        lane = lane->next_running;
    }
    return lane;
}

Lane *session_start_lane(Session *session, Thread *thread) {
    Lane *lane = session_lane(session, thread);
    if (lane) {
        return lane;
    }
    for (size_t at = 0; !lane && at < session->lane_count; at++) {
        lane = session->lanes[at]->thread_serial == thread->serial ? session->lanes[at] : NULL;
    }
    lane = lane ? lane : add_lane(session, thread);
    if (!lane) {
        session_note_problem(session, PROBLEM_OUT_OF_MEMORY);
        return NULL;
    }
    lane->thread = thread;
    lane->next_running = thread->running;
    thread->running = lane;
    session->running_count++;
    platform_thread_nanoseconds(thread->clock, &lane->cpu_start);
    thread_invalidate(thread);
    return lane;
}

void session_keep_pace(Session *session, uint64_t now) {
    Pace *pace = &session->pace;
    if (now < pace->next_ticks) {
        return;
    }
    if (pace->calibrated > 0) {
        pace_sample(pace);
    } else {
        pace->next_ticks = UINT64_MAX;
    }
    session->rules.costs.extra_share = pace_mean(pace) - 1;
    for (size_t kind = 0; kind < SITE_KINDS; kind++) {
        session->site_parts[kind] =
            (uint64_t)(session->site_ticks[kind] * pace_latest(pace) * PARTS_PER_TICK);
    }
}

void session_activate(Session *session) {
    static uint64_t last_token;
    if (!session->active) {
        if (!active_sessions && session->lane_count == 0) {
            registry_forget_builtins();
        }
        session->active = true;
        session->token = ++last_token;
        session->next_active = active_sessions;
        active_sessions = session;
    }
    invalidate_threads(session);
}

void session_deactivate(Session *session) {
    if (!session->active) {
        return;
    }
    for (size_t at = 0; at < session->lane_count; at++) {
        if (session->lanes[at]->thread) {
            lane_stop(session->lanes[at]);
        }
    }
    Session **link = &active_sessions;
    while (*link != session) {
        link = &(*link)->next_active;
    }
    *link = session->next_active;
    session->active = false;
    session_keep_pace(session, clock_ticks());
    session->nanoseconds_per_tick = clock_nanoseconds_per_tick();
}

void sessions_end_thread(Thread *thread) {
    while (thread->running) {
        /* A timer cannot be asked now, and its last reading may be another thread's. */
        thread->running->timing &= thread->running->session->clock != CLOCK_KIND_TIMER;
        lane_stop(thread->running);
    }
}

void session_clear(Session *session) {
    Lane **lanes = session->lanes;
    size_t count = session->lane_count;
    session->lanes = NULL;
    session->lane_count = session->lane_capacity = 0;
    session->problems = 0;
    session->rules.spare_nodes = session->node_budget;
    session->rules.event_limits.room = session->event_budget;
    for (size_t at = 0; at < count; at++) {
        Thread *thread = lanes[at]->thread;
        if (thread) {
            detach_lane(lanes[at]);
        }
        free_lane(lanes[at]);
        if (thread) {
            session_start_lane(session, thread);
        }
    }
    free((void *)lanes);
    invalidate_threads(session);
}

void session_init(Session *session, PyObject *owner) {
    registry_acquire();
    *session = (Session){
        .owner = owner,
        .rules = {.functions = &registry.functions, .costs.run_lengths = &registry.run_lengths},
        .nanoseconds_per_tick = 1};
}

void session_free(Session *session) {
    session_deactivate(session);
    session_clear(session);
    registry_release();
}
