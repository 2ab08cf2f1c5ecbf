/* Where the stacks of a table begin. */
#pragma once

#include "model/table.h"

typedef struct {
    bool is_root;
    double unexplained_calls; /* made by no function that has a row */
    double outside_calls; /* of the edges from other functions */
    double outside_time; /* likewise */
} Arrivals;

/* Returns an array by FunctionId for the caller to free, or NULL when memory runs out.
 *
 * A root has calls that no edge explains, so a function that is also called from below itself, as
 * `exec` is, still counts. Every row can be reached from a root: of a cycle that nothing enters,
 * the function with the most cumulative time is one. */
Arrivals *roots_find(const Table *table, size_t function_count);
