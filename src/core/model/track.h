/* What one thread did: its call tree, the calls that the tree had no room for, and its timeline.
 *
 *     root                  Each node is one call path. A parent comes before its children in
 *      `- main              `nodes`, so one backward pass sums every subtree.
 *          |- parse
 *          `- walk          Past the node budget, one CUT_FUNCTION leaf holds the time of all that
 *              `- (cut)     ran below its parent, and `cut_calls` keeps the table exact.
 *
 * Times are in ticks; the profile says how long a tick is. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/key_map.h"
#include "model/awaits.h"
#include "model/functions.h"
#include "model/line_tree.h"

typedef uint32_t NodeId;
#define ROOT_NODE 0
#define NO_NODE UINT32_MAX

typedef struct {
    int64_t calls;
    int64_t resumes; /* of a generator or coroutine, after its first step */
    double self_ticks; /* as measured */
    double overhead_ticks; /* the part of `self_ticks` that was the profiler's own cost */
    double wait_ticks; /* for how long at least one coroutine was suspended here */
    double blocked_ticks; /* the part of the corrected time that the thread spent off the CPU */
} Tally;

typedef struct {
    FunctionId function; /* NO_FUNCTION for the root, whose tally is zero */
    NodeId parent; /* NO_NODE for the root */
    Tally tally;
} Node;

/* All the calls under cut leaves that have one caller, callee and kind of recursion.
 * The collector is never the caller: what it runs counts as called by the function before it. */
typedef struct {
    FunctionId caller; /* NO_FUNCTION at the bottom of a stack */
    FunctionId callee;
    unsigned outermost; /* OUTERMOST_ flags of model/ancestry.h */
    Tally tally;
    double total_ticks; /* with callees */
    double total_overhead_ticks;
    double total_blocked_ticks;
    FunctionId outer_caller; /* for the collector, the caller's caller; else NO_FUNCTION */
} CutCalls;

typedef enum {
    TIMELINE_CALL,
    TIMELINE_RESUME,
    TIMELINE_REENTER, /* a greenlet is back, with this frame on its stack; counts as nothing */
    TIMELINE_LEAVE, /* closes the innermost open event */
} TimelineKind;

typedef struct {
    double ticks; /* raw, since the track's `timeline_origin` */
    FunctionId function; /* NO_FUNCTION for TIMELINE_LEAVE */
    TimelineKind kind;
} TimelineEvent;

typedef struct {
    StringId process_name;
    StringId thread_name;
    int64_t process_id; /* 0 when unknown, or when several were merged */
    int64_t thread_id; /* likewise */
    double cpu_time; /* seconds that the thread ran while it was recorded; negative if unknown */
    bool
        blocking_measured; /* if false, `blocked_ticks` lacks some or all of the time off the CPU */

    Node *nodes; /* never empty */
    size_t node_count;
    size_t node_capacity;
    KeyMap child_index; /* built on demand by track_child */

    CutCalls *cut_calls;
    size_t cut_count;
    size_t cut_capacity;

    LineTree lines;
    Awaits awaits;

    TimelineEvent *events; /* balanced; none unless a timeline was asked for */
    size_t event_count;
    size_t event_capacity;
    double timeline_origin; /* seconds on the machine's monotonic clock */
    int64_t dropped_calls; /* left out of `events` because the buffer was full */
    int64_t filtered_calls; /* left out of `events` because they were too short */
} Track;

/* Makes an unnamed track that has only a root. Returns false when memory runs out. */
bool track_init(Track *track);
void track_free(Track *track);

/* Adds a node that the caller knows to be new. Returns NO_NODE when memory runs out. */
NodeId track_append_node(Track *track, NodeId parent, FunctionId function);

/* Finds the child of `parent` for `function`, or adds it. Returns NO_NODE when memory runs out. */
NodeId track_child(Track *track, NodeId parent, FunctionId function);

/* These return false when memory runs out. */
bool track_append_cut_calls(Track *track, CutCalls calls);
bool track_append_event(Track *track, TimelineEvent event);

static inline bool track_has_timeline(const Track *track) {
    return track->event_count || track->dropped_calls || track->filtered_calls;
}

void tally_add(Tally *tally, const Tally *other);

static inline double tally_corrected_ticks(const Tally *tally) {
    return tally->self_ticks - tally->overhead_ticks;
}

static inline double tally_entries(const Tally *tally) {
    return (double)tally->calls + (double)tally->resumes;
}
