/* The coroutines of a run, each below the one that awaited it, ready to show. */
#pragma once

#include "analysis/stacks.h"
#include "naming/names.h"

typedef struct {
    /* A node's `wait_time` is for how long at least one of its calls waited, in each thread. Its
     * `total_time` is the same, and the root's is the longest. */
    Stacks stacks;
    AwaitTree tree; /* in seconds, by a node's `source` */
    unsigned char *folded; /* likewise: the flags of analysis/fold.h */
} AwaitStacks;

/* With `fold`, library code is left out as it is from the call tree. Returns false when memory runs
 * out; free the three members either way. */
bool await_stacks_build(const Profile *profile, const Names *names, bool fold, AwaitStacks *awaits);
