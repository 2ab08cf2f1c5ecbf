/* The way from an interpreter hook to the trees.
 *
 * The inline functions are the fast path: one profiler on the wall clock, and the call that came
 * next last time. They allocate nothing and call nothing. A wrong guess goes to events_enter, and
 * all else to events_deliver. */
#pragma once

#include "recorder/functions/registry.h"
#include "recorder/system/clock.h"
#include "recorder/threads.h"

typedef enum { EVENT_CALL, EVENT_RESUME, EVENT_RETURN, EVENT_YIELD } EventKind;

/* With sys.monitoring, the key of a coroutine's node is its code's address plus this. So its return
 * leaves the fast path by itself, and other functions need no test for that. */
enum { COROUTINE_KEY_MARK = HAVE_MONITORING };

/* For a return or a generator's yield that the fast path did not take. */
void events_leave_python(PyCodeObject *code);

void events_leave_builtin(const PyMethodDef *definition);

/* The garbage collector starts or stops in the calling thread. */
void events_deliver_collection(bool starting);

/* The calling thread, if a profiler wants to hear of its builtins now. */
Thread *events_thread_for_builtins(void);

/* Books the time since `start` as overhead, for work whose cost varies too much to calibrate. */
void events_book_own_time(const Thread *thread, uint64_t start);

void events_note_out_of_memory(void);

void events_deliver_site(SiteKind kind);

/* Resumes, yields or ends a coroutine, on the fast path if it can. `value` is what it yields. */
void events_coroutine(EventKind kind, PyCodeObject *code, const void *frame, PyObject *value);

/* The entries that the fast path did not guess. They look the child up, or add it. */
void events_enter_python(PyCodeObject *code, bool resumed);
/* `callable` is a builtin function, or a method descriptor that is called on `first_argument`. */
void events_enter_builtin(const PyMethodDef *definition, PyObject *callable,
                          PyObject *first_argument);

/* Returns false, having done nothing, if the entry needs the slow path. */
bool events_try_enter_builtin(const PyMethodDef *definition);

/* Gives the time since the last event to the running function, unless that was a long gap: only
 * the slow path finds out what happened in one. */
static ALWAYS_INLINE bool fast_charge(LiveTree *tree) {
    uint64_t now = clock_unchecked_ticks();
    if (UNLIKELY(now - tree->last_ticks > wall_clock.long_gap_ticks)) {
        return false;
    }
    live_tree_charge(tree, now);
    return true;
}

static ALWAYS_INLINE bool fast_enter(Thread *thread, PyCodeObject *code, const void *key,
                                     bool resumed) {
    if (UNLIKELY(*thread->context_version != thread->python_version)) {
        return false;
    }
    LiveTree *tree = &thread->fast->tree;
    LiveNode *child = live_tree_guess(tree);
    /* The key alone could be the address of code that is gone. */
    if (UNLIKELY(child->key != key ||
                 SHARED_READ(registry.latest_codes[child->function]) != code) ||
        !fast_charge(tree)) {
        return false;
    }
    live_tree_enter(tree, child, key, resumed);
    return true;
}

static ALWAYS_INLINE bool fast_enter_builtin(Thread *thread, const PyMethodDef *definition) {
    if (UNLIKELY(*thread->context_version != thread->builtin_version)) {
        return false;
    }
    LiveTree *tree = &thread->fast->tree;
    LiveNode *child = live_tree_guess(tree);
    if (UNLIKELY(child->key != definition) || !fast_charge(tree)) {
        return false;
    }
    live_tree_enter(tree, child, definition, false);
    return true;
}

/* `key` is the code object or the PyMethodDef, and `version` the fast path's for its kind. */
static ALWAYS_INLINE bool fast_leave(Thread *thread, uint64_t version, const void *key) {
    if (UNLIKELY(*thread->context_version != version) ||
        UNLIKELY(thread->fast->tree.current->key != key) || !fast_charge(&thread->fast->tree)) {
        return false;
    }
    live_tree_leave(&thread->fast->tree);
    return true;
}

static ALWAYS_INLINE void event_python_enter(PyCodeObject *code, bool resumed) {
    if (!fast_enter(this_thread, code, code, resumed)) {
        events_enter_python(code, resumed);
    }
}

static ALWAYS_INLINE void event_python_leave(PyCodeObject *code) {
    Thread *thread = this_thread;
    if (!fast_leave(thread, thread->python_version, code)) {
        events_leave_python(code);
    }
}

static ALWAYS_INLINE void event_builtin_enter(const PyMethodDef *definition, PyObject *callable,
                                              PyObject *first_argument) {
    if (!fast_enter_builtin(this_thread, definition)) {
        events_enter_builtin(definition, callable, first_argument);
    }
}

static ALWAYS_INLINE void event_builtin_leave(const PyMethodDef *definition) {
    Thread *thread = this_thread;
    if (!fast_leave(thread, thread->builtin_version, definition)) {
        events_leave_builtin(definition);
    }
}

/* Books the cost of a call event that is of no other use. */
static ALWAYS_INLINE bool fast_site(Thread *thread, SiteKind kind) {
    if (UNLIKELY(*thread->context_version != thread->builtin_version)) {
        return false;
    }
    thread->fast->tree.current->overhead_parts += thread->site_parts[kind];
    return true;
}
