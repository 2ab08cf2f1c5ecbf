/* For how long coroutines were suspended, by call path and by function. Waits that overlap count
 * once. Functions that return bool give false when memory runs out. */
#pragma once

#include "model/track.h"
#include "recording/overlap.h"

/* Marks a "node" that is the index of an entry below a cut, as in recording/overflow.h. */
#define CUT_ENTRY UINT32_C(0x80000000)

static inline bool is_cut_entry(NodeId node) {
    return node != NO_NODE && node >= CUT_ENTRY;
}

typedef struct {
    Overlap overlap;
    NodeId node; /* NO_NODE if this is for a whole function */
    FunctionId function;
    uint32_t whole; /* the index of the one for its function */
} Waits;

/* A zeroed one is empty. */
typedef struct {
    Waits *waits;
    size_t count;
    size_t capacity;
    KeyMap index; /* by node and function */
    KeyMap open; /* by coroutine: its index in `waits` */
    KeyMap without_node; /* by coroutine: when it yielded */
} Suspensions;

/* `node` is NO_NODE if the call has none. */
bool suspensions_begin(Suspensions *suspensions, uintptr_t coroutine, NodeId node,
                       FunctionId function, uint64_t now);

/* Returns the length of a wait that had no node, for the caller to book; otherwise 0. */
uint64_t suspensions_end(Suspensions *suspensions, uintptr_t coroutine, uint64_t now);

void suspensions_end_all(Suspensions *suspensions, uint64_t now);

/* Adds `other`, which has none open. `matches` gives the node here for each of its nodes.
 * Its entries below a cut are left out. */
bool suspensions_add(Suspensions *suspensions, const Suspensions *other, const NodeId *matches);

/* Adds the times up to `now` to a track that has the same nodes, entries and functions. */
bool suspensions_copy(Suspensions *suspensions, uint64_t now, Track *track);

void suspensions_free(Suspensions *suspensions);
