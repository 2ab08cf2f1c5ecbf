/* A session is one profiler: its settings, and a listener for each thread that it has recorded.
 *
 *                 thread A    thread B
 *     session 1   listener    listener     A listener is running while its session records its
 *     session 2   listener                 thread, and live while it also gets the events there.
 *
 * Nothing here runs Python code. */
#pragma once

#include "recorder/slowness.h"
#include "recorder/threads.h"

typedef enum { SCOPE_THREAD, SCOPE_PROCESS, SCOPE_TASK } Scope;
typedef enum { CLOCK_KIND_WALL, CLOCK_KIND_CPU, CLOCK_KIND_TIMER } ClockKind;

/* Reasons why a profile may be wrong or short of something. */
enum {
    PROBLEM_OUT_OF_MEMORY = 1,
    PROBLEM_TIMER_FAILED = 2,
    PROBLEM_HANDLER_FAILED = 4,
    PROBLEM_HOOK_TAKEN = 8,
    PROBLEM_CLOCK_JUMPED = 16,
    PROBLEM_INSIDE_DEBUGGER = 32,
};

typedef struct Session {
    PyObject *owner; /* borrowed: the object that holds this session */
    Scope scope;
    ClockKind clock;
    bool builtins;
    bool lines;
    bool bare_builtins; /* as in a Capture */
    bool for_calibration;
    bool books_slow_path; /* the measured time of slow events counts as overhead */
    PyObject *timer; /* for CLOCK_KIND_TIMER */
    double timer_unit; /* seconds for each unit of an integer timer; 0 if it gives seconds */
    PyObject *handler; /* receives calls and returns; may be NULL */
    size_t node_budget;
    size_t event_budget;
    double site_ticks[SITE_KINDS];
    uint64_t site_parts[SITE_KINDS]; /* the same at the latest slowness */
    Slowness slowness;
    RecordingRules rules;

    Listener **listeners;
    size_t listener_count;
    size_t listener_capacity;
    KeyMap listeners_by_thread; /* by the thread's serial */
    size_t running_count;
    unsigned problems;
    bool used_thunks; /* how its builtins have been counted */
    bool used_call_events;
    unsigned line_failures; /* the sampler's, under its lock */
    unsigned clock_jumps; /* those from before it started */
    uint64_t timer_ticks; /* the timer's last good reading */
    double nanoseconds_per_tick; /* of the wall clock, fixed at the last stop */

    bool active;
    uint64_t token; /* marks the contexts that a task session follows; new for each activation */
    struct Session *previous_active;
    struct Session *next_active;
    struct Session *next_for_process;
} Session;

struct Listener {
    Recording recording;
    Session *session;
    Thread *thread; /* NULL unless running */
    uint64_t thread_serial; /* 0 for the listener that holds many finished threads */
    int64_t thread_id;
    Buffer thread_name; /* as of the last stop */
    bool timing; /* the time since its last event belongs to it */
    uint64_t live_in_round; /* these two are values of the thread's `routing_round` */
    uint64_t timed_until_round;
    uint64_t event_serial; /* the last event that it got */
    uint64_t handler_ticks;
    uint64_t recorded_ticks; /* as of the last stop */
    uint64_t cpu_nanoseconds;
    uint64_t cpu_start;
    uint64_t cpu_asked_for; /* the event for which listener_end_gap read `cpu_asked` */
    ClockReading cpu_asked;
    ClockReading cpu_mark; /* the thread's CPU time after the last long gap */
    struct Watch *watch; /* while its lines are sampled */
    Listener **running_link; /* what points to it in the thread's list */
    Listener *next_running;
    Listener *next_live;
};

extern MODULE_LOCAL Session *active_sessions;

/* The active sessions by kind, so that nothing needs to go through them all. */
typedef struct {
    Session *for_process;
    KeyMap for_tasks; /* by token */
    size_t with_builtins;
} ActiveKinds;

extern MODULE_LOCAL ActiveKinds active_kinds;

static inline bool sessions_follow_all_threads(void) {
    return active_kinds.for_process || active_kinds.for_tasks.count;
}

/* The settings are filled in by the owner, between these two. */
void session_init(Session *session, PyObject *owner);
void session_free(Session *session);

/* Forgets all that was recorded. An active session goes on from empty stacks.
 * Call it also after the budgets are set. */
void session_clear(Session *session);

/* Samples the machine's speed if the costs are calibrated and a sample is due at `now`. */
void session_sample_slowness(Session *session, uint64_t now);

/* Returns false when memory runs out. */
bool session_activate(Session *session);

void session_set_builtins(Session *session, bool builtins);

/* Stops every listener. Those of a timer session end at `timer_ticks`. */
void session_deactivate(Session *session);

/* Records the problem; for lack of memory, also stops all recording until the next clear. */
void session_note_problem(Session *session, unsigned problem);

/* The session's running listener on `thread`, or NULL. */
Listener *session_listener(const Session *session, const Thread *thread);

/* As above, but starts one if there is none. Returns NULL when memory runs out, which is noted. */
Listener *session_start_listener(Session *session, Thread *thread);

void listener_stop(Listener *listener);

/* Reads a running listener's clock. For a timer, that is its last reading. */
uint64_t listener_now(const Listener *listener);

/* The wall time of an event that came at `now`. After a long gap the thread's CPU time is needed,
 * and a busy system often takes the core away in that very call. The function that used up the
 * thread's turn should get that wait, and not the one after it, so the event is put off by it. */
uint64_t listener_end_gap(Listener *listener, uint64_t now);

/* Gives the time up to `now` to the listener's running function, and notes how much was blocked. */
void listener_advance(Listener *listener, uint64_t now);

/* Brings a listener's times up to now, without stopping it. */
void listener_catch_up(Listener *listener);

/* Takes over the thread's present name. */
void listener_copy_name(Listener *listener);

/* For threads_init. */
void sessions_end_thread(Thread *thread);
