/* A table's edges, grouped by caller or by callee. */
#pragma once

#include "model/table.h"

typedef enum { EDGES_BY_CALLER, EDGES_BY_CALLEE } EdgeGrouping;

/* The edges of function `id` are `edges[starts[id]]` up to `edges[starts[id + 1]]`. */
typedef struct {
    const Edge **edges;
    size_t *starts;
} Adjacency;

/* Borrows the edges of `table`. Returns false when memory runs out; free it either way. */
bool adjacency_build(const Table *table, size_t function_count, EdgeGrouping grouping,
                     Adjacency *adjacency);

void adjacency_free(Adjacency *adjacency);
