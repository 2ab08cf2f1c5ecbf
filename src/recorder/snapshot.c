#include "recorder/snapshot.h"

#include "recorder/hooks/hooks.h"
#include "recorder/lines/sampler.h"
#include "recorder/system/clock.h"
#include "recorder/system/process_copy.h"
#include "recorder/thunks/thunks.h"
#include "recorder/user_code.h"
#include "recording/capture.h"

static const struct {
    unsigned problem;
    const char *warning;
} WARNINGS[] = {
    {PROBLEM_OUT_OF_MEMORY, "The profiler ran out of memory and stopped, so calls are missing."},
    {PROBLEM_TIMER_FAILED, "The timer failed, so some times are wrong."},
    {PROBLEM_HANDLER_FAILED, "A handler of the derived profiler raised an exception."},
    {PROBLEM_HOOK_TAKEN, "Another tool took the interpreter's hook, so calls are missing."},
    {PROBLEM_CLOCK_JUMPED,
     "The machine was suspended, or its clock jumped. Times there follow the monotonic clock."},
    {PROBLEM_INSIDE_DEBUGGER, "Of the statements typed at the debugger's prompt, only the one that "
                              "started the profiler was recorded."},
};

void snapshot_note_builtin_path(Session *session) {
    if (session->builtins) {
        *(thunks_are_counting() ? &session->used_thunks : &session->used_call_events) = true;
    }
}

void snapshot_inspect_threads(Session *session) {
    if (process_is_copy()) { /* it has no GIL: see stuck.h */
        return;
    }
    snapshot_note_builtin_path(session);
    /* Listeners may come and go in each step, so no pointer is kept over one. */
    for (size_t at = 0; at < session->listener_count; at++) {
        const Thread *thread = session->listeners[at]->thread;
        if (thread) {
            uint64_t serial = thread->serial;
            if (!hooks_are_intact(thread)) {
                session_note_problem(session, PROBLEM_HOOK_TAKEN);
            }
            thread_refresh_name(serial);
        }
    }
}

static const char *clock_name(const Session *session) {
    static const char *const NAMES[] = {"wall", "cpu", "timer"};
    return NAMES[session->clock];
}

static bool add_facts(const Session *session, Profile *profile) {
    const char *version = Py_GetVersion();
    bool ok = profile_add_fact(profile, text_of("clock"), text_of(clock_name(session))) &&
              profile_add_fact(profile, text_of("python"), (Text){version, strcspn(version, " ")});
    if (ok && session->clock == CLOCK_KIND_WALL) {
        ok = profile_add_fact(profile, text_of("clock source"),
                              text_of(wall_clock.uses_counter ? "processor counter" : "monotonic"));
    }
    if (ok && session->clock == CLOCK_KIND_CPU && !platform_thread_clocks_are_fine()) {
        ok = profile_add_fact(profile, text_of("warning"),
                              text_of("This system's CPU clock moves in steps of 10 to 16 ms, so "
                                      "only times much longer than that are right."));
    }
    ok = ok &&
         (!session->used_thunks ||
          profile_add_fact(profile, text_of("builtins"), text_of("thunks"))) &&
         (!session->used_call_events ||
          profile_add_fact(profile, text_of("builtins"), text_of("events")));
    for (size_t at = 0; ok && at < sizeof WARNINGS / sizeof *WARNINGS; at++) {
        if (session->problems & WARNINGS[at].problem) {
            ok = profile_add_fact(profile, text_of("warning"), text_of(WARNINGS[at].warning));
        }
    }
    return ok;
}

static bool add_track(Capture *capture, Listener *listener) {
    const Session *session = listener->session;
    Track *track = listener->thread_name.failed
                       ? NULL
                       : profile_add_track(capture->profile, text_of("main"),
                                           buffer_text(&listener->thread_name));
    if (!track) {
        return false;
    }
    track->process_id = platform_process_id();
    track->thread_id = listener->thread_id;
    track->blocking_measured =
        session->clock == CLOCK_KIND_WALL && platform_thread_clocks_are_fine();
    /* A task shares its thread with others, and a timer may not be measuring time at all. */
    if (session->scope != SCOPE_TASK && session->clock != CLOCK_KIND_TIMER) {
        track->cpu_time = (double)listener->cpu_nanoseconds * NANOSECOND;
    }
    return capture_recording(capture, &listener->recording, track) &&
           sampler_capture(capture, listener, track);
}

/* The earliest logged moment of any thread. */
static uint64_t timeline_start(const Session *session) {
    bool found = false;
    uint64_t start = 0;
    for (size_t at = 0; at < session->listener_count; at++) {
        const EventLog *log = &session->listeners[at]->recording.log;
        if (log->count && (!found || (int64_t)(log->events[0].ticks - start) < 0)) {
            start = log->events[0].ticks;
            found = true;
        }
    }
    return start;
}

static void place_timelines(const Session *session, const Capture *capture) {
    ClockReading now = clock_reading();
    double nanoseconds_ago = (double)(now.ticks - capture->origin_ticks) * capture->tick_scale;
    for (size_t at = 0; at < capture->profile->track_count; at++) {
        Track *track = &capture->profile->tracks[at];
        if (track->event_count && session->clock == CLOCK_KIND_WALL) {
            track->timeline_origin = ((double)now.nanoseconds - nanoseconds_ago) * NANOSECOND;
        }
    }
}

Profile *snapshot_take(Session *session) {
    if (session->active) {
        snapshot_inspect_threads(session);
        user_timer_read(session);
        session->nanoseconds_per_tick = clock_nanoseconds_per_tick();
    }
    for (size_t at = 0; at < session->listener_count; at++) {
        if (session->listeners[at]->thread) {
            listener_catch_up(session->listeners[at]);
            listener_copy_name(session->listeners[at]);
        }
    }
    Capture capture = {.profile = profile_new(),
                       .tick_scale =
                           session->clock == CLOCK_KIND_WALL ? session->nanoseconds_per_tick : 1,
                       .origin_ticks = timeline_start(session),
                       .bare_builtins = session->bare_builtins};
    bool ok = capture.profile && add_facts(session, capture.profile) &&
              sampler_add_warnings(session, capture.profile);
    if (ok && session->clock == CLOCK_KIND_TIMER && session->timer_unit > 0) {
        capture.profile->seconds_per_tick = session->timer_unit;
    }
    for (size_t at = 0; ok && at < session->listener_count; at++) {
        Listener *listener = session->listeners[at];
        ok = listener->recording.tree.count == 1 || add_track(&capture, listener);
    }
    capture_free(&capture);
    if (!ok) {
        profile_free(capture.profile);
        return NULL;
    }
    place_timelines(session, &capture);
    return capture.profile;
}
