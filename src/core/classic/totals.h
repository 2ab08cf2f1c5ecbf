/* What the heading of a classic report says about a table. */
#pragma once

#include "model/table.h"

typedef struct {
    int64_t calls;
    int64_t primitive_calls;
    double self_time; /* summed in the order of the rows, on which its rounding depends */
    size_t name_width; /* of the widest standard name */
} Totals;

Totals classic_totals(const Functions *functions, const Table *table);

/* Stores the functions that the oldest profilers marked as entry points, and returns how many.
 * `entries` needs room for one for each edge. */
size_t find_entry_points(const Functions *functions, const Table *table, FunctionId *entries);

/* Whether the first caller in the table has times, and not only a count. */
bool first_caller_is_timed(const Table *table);
