/* Counts the calls that the node budget has no room for, so that the table stays exact.
 *
 * Such calls are kept by (caller, callee, kind of recursion), whose number follows the size of the
 * program, not the number of its paths. To know the kind of recursion, an Ancestry follows the
 * stack: first the tree's path down to `marked`, then the frames below the cut. */
#pragma once

#include "model/ancestry.h"
#include "recording/live_tree.h"

typedef struct {
    FunctionId caller;
    FunctionId callee;
    FunctionId outer_caller; /* as in CutCalls */
    unsigned outermost;
    uint64_t calls;
    uint64_t resumes;
    uint64_t wait_ticks;
    uint64_t self_ticks;
    uint64_t overhead_parts;
    uint64_t blocked_ticks;
    uint64_t total_ticks;
    uint64_t total_overhead_parts;
    uint64_t total_blocked_ticks;
} OverflowEntry;

typedef struct {
    uint32_t entry;
    PairId pair;
    uint64_t start_ticks; /* the Overflow's running totals when this frame was last settled */
    uint64_t start_overhead_parts;
    uint64_t start_blocked_ticks;
    bool over_collector;
} OverflowFrame;

typedef struct {
    OverflowFrame *frames;
    size_t depth;
    size_t capacity;
} OverflowStack;

/* A zeroed Overflow is empty. */
typedef struct {
    OverflowStack stack;
    uint64_t ticks;
    uint64_t overhead_parts;
    uint64_t blocked_ticks;
    OverflowEntry *entries;
    size_t entry_count;
    size_t entry_capacity;
    KeyMap entry_index;
    Ancestry ancestry;
    NodeId marked;
    bool collecting; /* the top frame is the collector; the line sampler reads this */
} Overflow;

/* Pushes a frame, without counting it. The tree's current node must be a cut leaf.
 * Returns NULL when memory runs out. */
OverflowEntry *overflow_push(Overflow *overflow, const LiveTree *tree, const Functions *functions,
                             FunctionId function);
void overflow_pop(Overflow *overflow);

/* `height` counts frames from the top of the stack, which is 0. */
static inline OverflowEntry *overflow_frame(const Overflow *overflow, size_t height) {
    return &overflow->entries[overflow->stack.frames[overflow->stack.depth - 1 - height].entry];
}

/* Gives time and overhead to the top frame. */
static inline void overflow_charge(Overflow *overflow, uint64_t ticks, uint64_t overhead_parts) {
    overflow_frame(overflow, 0)->self_ticks += ticks;
    overflow_frame(overflow, 0)->overhead_parts += overhead_parts;
    overflow->ticks += ticks;
    overflow->overhead_parts += overhead_parts;
}

/* Brings the totals of the open frames up to date. */
void overflow_settle(Overflow *overflow);

/* Hands over the open frames, and leaves the stack empty. */
OverflowStack overflow_park(Overflow *overflow);

/* Takes back parked frames; the stack must be empty, and the tree back at their cut leaf.
 * Returns false when memory runs out; the frames are then freed. */
bool overflow_unpark(Overflow *overflow, const LiveTree *tree, const Functions *functions,
                     OverflowStack stack);

/* Adds the entries of `other`. Returns false when memory runs out. */
bool overflow_add(Overflow *overflow, const Functions *functions, const Overflow *other);

void overflow_free(Overflow *overflow);
