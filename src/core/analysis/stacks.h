/* One call tree in seconds, ready to show: what every tree report, flame graph and export reads. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "model/profile.h"

typedef struct {
    FunctionId function; /* NO_FUNCTION for the root; CUT_FUNCTION where stacks were cut */
    NodeId parent; /* NO_NODE for the root */
    uint32_t depth; /* 0 for the root */
    uint32_t subtree_size; /* this node included: its next sibling, if any, is that far on */
    NodeId source; /* its id in the tree that `stacks_from_tree` was given */
    int64_t calls;
    int64_t resumes;
    double self_time; /* never negative */
    double total_time; /* with callees */
    double wait_time;
    double blocked_time; /* the part of `self_time` that is known to be off the CPU */
    double total_blocked_time;
} StackNode;

/* Nodes are in preorder from the root, and siblings by falling total time. */
typedef struct {
    StackNode *nodes;
    size_t count;
    bool estimated; /* some stacks are guessed from a table and may never have happened */
    bool cut; /* there is a CUT_FUNCTION node */
} Stacks;

/* Builds the tree of `track`. If that is NULL, builds one tree of all tracks, with an estimate for
 * the stackless part. Returns false when memory runs out; free `stacks` either way. */
bool stacks_build(const Profile *profile, const Track *track, Stacks *stacks);

/* Orders a tree whose ticks are corrected seconds. Leaves `stacks->estimated` false. */
bool stacks_from_tree(const Track *tree, Stacks *stacks);

void stacks_free(Stacks *stacks);
