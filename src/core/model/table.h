/* The flat view of a profile: figures for each function and for each caller and callee pair. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/key_map.h"
#include "model/functions.h"

/* Times are in seconds. "Primitive" means with no activation of the same function (for an edge:
 * of the same pair) further up the stack. A classic table counts resumes as calls. */
typedef struct {
    int64_t calls;
    int64_t primitive_calls;
    int64_t resumes;
    int64_t primitive_resumes;
    double self_time;
    double cumulative_time;
    double wait_time; /* for how long some call was suspended; no part of the times above */
    double blocked_time; /* the part of `self_time` that was spent off the CPU */
    double cumulative_blocked_time; /* likewise of `cumulative_time` */
} Figures;

typedef struct {
    FunctionId function;
    Figures figures;
} Row;

typedef struct {
    FunctionId caller; /* may have no row in a file from another tool */
    FunctionId callee;
    bool count_only; /* the source gave one integer, in `calls`, as the `profile` module does */
    Figures figures;
} Edge;

/* A zeroed Table is empty. Rows and edges stay in the order in which they were added. The ids
 * belong to a Functions that the table's owner keeps. */
typedef struct {
    Row *rows;
    size_t row_count;
    size_t row_capacity;
    Edge *edges;
    size_t edge_count;
    size_t edge_capacity;
    KeyMap row_index;
    KeyMap edge_index;
} Table;

/* These find, or add with zero figures. They return NULL when memory runs out.
 * The pointer is valid until the next addition. */
Row *table_row(Table *table, FunctionId function);
Edge *table_edge(Table *table, FunctionId caller, FunctionId callee);

/* These return NULL when there is none. */
const Row *table_find_row(const Table *table, FunctionId function);
const Edge *table_find_edge(const Table *table, FunctionId caller, FunctionId callee);

/* Adds `other` to `table`; `rename[id]` is the id in `table` of each function of `other`, or NULL
 * if they share their ids. Returns false when memory runs out, with part of it added. */
bool table_add(Table *table, const Table *other, const FunctionId *rename);

/* The sum of the self times. */
double table_total_time(const Table *table);

void table_free(Table *table);

/* Counts come from files, so they wrap instead of overflowing. */
static inline int64_t count_add(int64_t left, int64_t right) {
    return (int64_t)((uint64_t)left + (uint64_t)right);
}

void figures_add(Figures *figures, const Figures *other);
