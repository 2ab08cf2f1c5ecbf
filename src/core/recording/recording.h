/* All that one profiler records of one thread, given its events and their times.
 *
 * A caller may step `tree` directly while recording_is_plain holds and the child exists; the
 * functions here handle every case. Those that return bool give false when memory runs out: the
 * recording can then still be closed, captured and freed, but must get no more events. */
#pragma once

#include "recording/costs.h"
#include "recording/event_log.h"
#include "recording/live_tree.h"
#include "recording/overflow.h"
#include "recording/suspensions.h"
#include "recording/tasks.h"

/* Shared by the recordings of one profiler. */
typedef struct {
    const Functions *functions;
    size_t spare_nodes; /* what is left of the node budget */
    int64_t line_node_budget;
    int64_t spare_line_nodes; /* see line_samples_place */
    Costs costs;
    bool timeline;
    EventLimits event_limits;
} RecordingRules;

typedef struct {
    NodeId node;
    OverflowStack overflow;
} ParkedStack;

typedef struct {
    LiveTree tree;
    RecordingRules *rules;
    Overflow overflow;
    EventLog log;
    uintptr_t stack_key; /* which of the thread's stacks is running */
    KeyMap parked; /* by stack key: a ParkedStack for each other stack that has frames */
    Suspensions suspensions;
    Tasks tasks; /* the caller tells it of them */
    KeyMap blocked; /* by node: how much of its time was spent off the CPU */
    LineTree lines; /* as in recording/line_samples.h; another thread fills it */
} Recording;

bool recording_init(Recording *recording, RecordingRules *rules);
void recording_free(Recording *recording);

static inline uint64_t recording_blocked_ticks(const Recording *recording, NodeId node) {
    uint64_t ticks = key_map_get(&recording->blocked, node);
    return ticks == KEY_MAP_ABSENT ? 0 : ticks;
}

static inline bool recording_is_plain(const Recording *recording) {
    return recording->overflow.stack.depth == 0 && !recording->rules->timeline;
}

/* Gives the time since the last event to the running function. Every event starts with this. */
void recording_advance(Recording *recording, uint64_t now);

/* Notes that the profiler itself spent this long in the running function. */
void recording_add_overhead(Recording *recording, uint64_t parts);

/* Notes that the running function spent this much of its time off the CPU. */
bool recording_add_blocked(Recording *recording, uint64_t ticks);

/* `key` is kept in the node for the caller's own shortcuts. */
bool recording_enter(Recording *recording, FunctionId function, const void *key, bool resumed);

/* How many frames end if `function` returns: 1 as a rule, more if returns were missed, and 0 if
 * it began before the recording did. */
size_t recording_frames_through(const Recording *recording, FunctionId function);

/* Ends the top frame and returns its function; NO_FUNCTION if the stack is empty. */
FunctionId recording_leave(Recording *recording);

/* A coroutine's wait lasts from its suspension, before its frame is left, to the wake that follows
 * its next entry. */
bool recording_suspend(Recording *recording, uintptr_t coroutine, FunctionId function);
void recording_wake(Recording *recording, uintptr_t coroutine);

/* Parks the running stack and continues on that of `stack_key`, which is empty if it is new. */
bool recording_switch_stack(Recording *recording, uintptr_t stack_key);

/* Ends all frames of all stacks. Recording may start again later. */
void recording_close(Recording *recording);

/* Adds the closed `other` to `recording`, and gives its nodes back to the budget.
 * Its timeline counts as dropped. Free `other` afterwards. */
bool recording_absorb(Recording *recording, Recording *other);
