/* Guesses a call tree from a table, which knows callers but no stacks. */
#pragma once

#include "model/table.h"
#include "model/track.h"

/* The tree has one node for each row, and at most this many more. */
enum { ESTIMATE_NODE_BUDGET = 50000 };

/* Adds the guess to `tree`, whose ticks are seconds. A function's time is shared among its callers
 * as its edges say, whoever called those, and recursion is folded into the outermost call. The
 * nodes of each function add up to its calls and self time; what is negative counts as zero.
 * Returns false when memory runs out. */
bool estimate_tree(const Table *table, size_t function_count, Track *tree);
