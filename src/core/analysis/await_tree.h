/* The coroutines of a run, each below the one that awaited it. */
#pragma once

#include "analysis/stacks.h"

/* A node's `wait_time` is summed over its calls, which may overlap. Its `total_time` is only for
 * ordering: the waits of the node and of those below it. Returns false when memory runs out; free
 * `stacks` either way. */
bool stacks_of_awaits(const Profile *profile, Stacks *stacks);
