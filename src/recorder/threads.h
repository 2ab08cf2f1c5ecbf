/* What the recorder keeps for each thread, from its first event until it ends.
 *
 * All of the recorder is guarded by the GIL. A free-threaded build has two kinds of lock instead:
 *
 *   - The recorder's lock, which is to be read wherever a comment says "the GIL".
 *   - A lock for each thread, which alone is held on that thread's fast path. So threads run in
 *     parallel. Before another thread touches its recordings, it calls thread_leave_fast_path;
 *     and the registry's maps change only between threads_hold and threads_release. */
#pragma once

#include "cpython/compat.h"

#include "base/buffer.h"
#include "recorder/system/cpu_clock.h"
#include "recording/recording.h"

typedef struct Listener Listener;

/* The costs that a node's counts do not tell: of a call event that gets no node of its own, by
 * its kind of callee, and of an entry that the tree did not guess. */
typedef enum { SITE_PYTHON, SITE_OTHER, SITE_UNGUESSED, SITE_KINDS } SiteKind;

/* No context ever has this version. */
#define NO_VERSION UINT64_MAX

typedef struct Thread {
    /* The fast path: while the context version equals one of the two below, an event of that kind
     * is just a step in `fast`. Anything that may change this must call thread_invalidate. */
    const uint64_t *context_version;
    SpinLock lock;
    uint64_t python_version;
    uint64_t builtin_version;
    Recording *fast;
    PyThreadState *state;
    const void
        *frame_in_builtin; /* the latest frame to have called a thunk that has not returned */
    uint64_t site_parts[SITE_KINDS];
    uint64_t slowness_due_ticks; /* from then on, an unguessed entry goes the slow way once */
    uint64_t unguessed_entries;

    /* `live` and `stack_key` are right for this context version, if they are not stale. */
    uint64_t seen_version;
    bool stale;
    Listener *live; /* the running listeners that get events now */
    uintptr_t stack_key;

    Listener
        *last_live; /* `live` as it was last worked out, less the listeners that have stopped */
    Listener *running; /* the listeners of thread and process sessions */
    Listener *running_for_tasks; /* apart, since a server may have thousands */
    uint64_t routing_round; /* counts the times that `live` was worked out */
    uint64_t event_serial;
    uint64_t serial; /* unlike an address or an id, never used again */
    ThreadClock clock;
    CpuClock cpu;
    int64_t native_id;
    Buffer name; /* empty until it is known */
    bool calibrating; /* only a calibration's own profiler gets events */
    bool in_user_code; /* a profiler's timer or handler is running */
    struct Thread *previous;
    struct Thread *next;
} Thread;

/* Never NULL: a thread that has no Thread points to a blank one, which has no `state`. */
extern MODULE_LOCAL THREAD_LOCAL Thread *this_thread;
extern MODULE_LOCAL Thread *all_threads;

/* `on_end` is called with each Thread before it goes, perhaps by another thread. */
void threads_init(void (*on_end)(Thread *));

/* The caller's Thread, made on first use; this can run Python code. Returns NULL, with no exception
 * set, when memory runs out or thread_has_ended. */
Thread *thread_current(void);

/* The Thread of any state that has a `dict`. A new one lacks its clock and id until that thread
 * calls thread_current. Call it within an Aside. Returns NULL when memory runs out. */
Thread *thread_of_state(PyThreadState *state);

/* Whether the caller is in its last moments, after its Thread has gone. */
bool thread_has_ended(void);

/* Looks up the name in the `threading` module. This can run Python code, so it takes the thread's
 * serial, and does nothing if the thread ends meanwhile. */
void thread_refresh_name(uint64_t serial);

extern MODULE_LOCAL PyObject recorder_lock_object;

static inline void recorder_lock(LockTurn *turn) {
    turn_begin(turn, &recorder_lock_object);
    TURN_MAY_PASS();
}

static inline void recorder_unlock(LockTurn *turn) {
    TURN_MAY_PASS();
    turn_end(turn);
}

/* A hook holds the calling thread's lock. The blank thread has no fast path to guard. */
static ALWAYS_INLINE void own_thread_lock(void) {
    if (FREE_THREADED && this_thread->state) {
        spin_lock(&this_thread->lock);
    }
}

static ALWAYS_INLINE void own_thread_unlock(void) {
    if (FREE_THREADED && this_thread->state) {
        spin_unlock(&this_thread->lock);
    }
}

/* Keeps every thread off its fast path. No Python API may be used in between. */
void threads_hold(void);
void threads_release(void);

static inline void thread_leave_fast_path(Thread *thread) {
    spin_lock(&thread->lock);
    thread->python_version = thread->builtin_version = NO_VERSION;
    spin_unlock(&thread->lock);
}

/* Sends the thread's next event the slow way, where it works out anew who is listening. */
static inline void thread_invalidate(Thread *thread) {
    spin_lock(&thread->lock);
    thread->python_version = thread->builtin_version = NO_VERSION;
    thread->stale = true;
    thread->live = NULL;
    spin_unlock(&thread->lock);
}
