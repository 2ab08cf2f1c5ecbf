#include "recorder/session.h"

#include "base/array.h"
#include "recorder/clock.h"
#include "recorder/registry.h"

/* Past this many stopped lanes, the ones with the least time are added up in one. */
enum { STOPPED_LANES_KEPT = 256 };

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

/* Returns the ticks that the thread has spent off the CPU since the last call. */
static uint64_t mark_cpu_time(Lane *lane, uint64_t now) {
    ClockReading before = lane->cpu_mark;
    lane->cpu_mark.ticks = now;
    if (!platform_thread_nanoseconds(lane->thread->clock, &lane->cpu_mark.nanoseconds) ||
        lane->cpu_mark.nanoseconds < before.nanoseconds) {
        return 0;
    }
    uint64_t elapsed = now - before.ticks;
    uint64_t on_cpu = clock_ticks_of(lane->cpu_mark.nanoseconds - before.nanoseconds);
    return elapsed > on_cpu + wall_clock.long_gap_ticks / GAP_PARTS_OF_NOISE ? elapsed - on_cpu : 0;
}

void lane_advance(Lane *lane, uint64_t now) {
    Recording *recording = &lane->recording;
    ClockKind clock = lane->session->clock;
    uint64_t gap = now - recording->tree.last_ticks;
    /* A forked child's CPU clock starts again from zero. A user's timer may do as it likes. */
    bool counts = lane->timing && (clock == CLOCK_KIND_TIMER || (int64_t)gap >= 0);
    if (clock == CLOCK_KIND_WALL && gap > wall_clock.long_gap_ticks) {
        uint64_t blocked = mark_cpu_time(lane, now);
        if (counts && !recording_add_blocked(recording, blocked < gap ? blocked : gap)) {
            session_note_problem(lane->session, PROBLEM_OUT_OF_MEMORY);
        }
    }
    if (!counts) {
        recording->tree.last_ticks = now;
    }
    lane->timing = true;
    recording_advance(recording, now);
}

void lane_catch_up(Lane *lane) {
    Session *session = lane->session;
    if (lane->timing && !(session->problems & PROBLEM_OUT_OF_MEMORY)) {
        lane_advance(lane, lane_now(lane));
    }
    if (session->clock == CLOCK_KIND_WALL && session->clock_jumps != wall_clock.jumps) {
        session->problems |= PROBLEM_CLOCK_JUMPED;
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
    *lane->running_link = lane->next_running;
    if (lane->next_running) {
        lane->next_running->running_link = lane->running_link;
    }
    for (Lane **link = &lane->thread->last_live; *link; link = &(*link)->next_live) {
        if (*link == lane) {
            *link = lane->next_live;
            break;
        }
    }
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
    key_map_remove(&session->lanes_by_thread, lane->thread_serial);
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
    if (!key_map_set(&session->lanes_by_thread, thread->serial, (uintptr_t)lane)) {
        free_lane(lane);
        return NULL;
    }
    lane->session = session;
    lane->thread_serial = thread->serial;
    return session->lanes[session->lane_count++] = lane;
}

static Lane *find_lane(const Session *session, const Thread *thread) {
    uint64_t address = key_map_get(&session->lanes_by_thread, thread->serial);
    return address == KEY_MAP_ABSENT ? NULL : (Lane *)(uintptr_t)address;
}

Lane *session_lane(const Session *session, const Thread *thread) {
    Lane *lane = find_lane(session, thread);
    return lane && lane->thread ? lane : NULL;
}

Lane *session_start_lane(Session *session, Thread *thread) {
    Lane *lane = find_lane(session, thread);
    if (lane && lane->thread) {
        return lane;
    }
    lane = lane ? lane : add_lane(session, thread);
    if (!lane) {
        session_note_problem(session, PROBLEM_OUT_OF_MEMORY);
        return NULL;
    }
    lane->thread = thread;
    lane->running_link =
        session->scope == SCOPE_TASK ? &thread->running_for_tasks : &thread->running;
    lane->next_running = *lane->running_link;
    *lane->running_link = lane;
    if (lane->next_running) {
        lane->next_running->running_link = &lane->next_running;
    }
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
        if (!active_sessions && session->lane_count == 0) {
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
    for (size_t at = 0; at < session->lane_count; at++) {
        if (session->lanes[at]->thread) {
            lane_stop(session->lanes[at]);
        }
    }
    remove_from_active(session);
    session_keep_pace(session, clock_ticks());
    session->nanoseconds_per_tick = clock_nanoseconds_per_tick();
}

void sessions_end_thread(Thread *thread) {
    for (Lane *lane; (lane = thread->running ? thread->running : thread->running_for_tasks);) {
        /* A timer cannot be asked now, and its last reading may be another thread's. */
        lane->timing &= lane->session->clock != CLOCK_KIND_TIMER;
        lane_stop(lane);
    }
}

void session_clear(Session *session) {
    Lane **lanes = session->lanes;
    size_t count = session->lane_count;
    session->lanes = NULL;
    session->lane_count = session->lane_capacity = 0;
    key_map_free(&session->lanes_by_thread);
    session->problems = 0;
    session->clock_jumps = wall_clock.jumps;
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
        .owner = owner, .rules = {.functions = &registry.functions}, .nanoseconds_per_tick = 1};
}

void session_free(Session *session) {
    session_deactivate(session);
    session_clear(session);
    registry_release();
}
