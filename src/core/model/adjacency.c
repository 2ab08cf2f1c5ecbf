#include "model/adjacency.h"

#include <stdlib.h>

static FunctionId group_of(const Edge *edge, EdgeGrouping grouping) {
    return grouping == EDGES_BY_CALLER ? edge->caller : edge->callee;
}

bool adjacency_build(const Table *table, size_t function_count, EdgeGrouping grouping,
                     Adjacency *adjacency) {
    adjacency->edges = (const Edge **)calloc(table->edge_count + 1, sizeof(Edge *));
    size_t *starts = adjacency->starts = calloc(function_count + 1, sizeof *starts);
    if (!adjacency->edges || !starts) {
        return false;
    }
    for (size_t at = 0; at < table->edge_count; at++) {
        starts[group_of(&table->edges[at], grouping)]++;
    }
    for (size_t id = 0; id < function_count; id++) {
        starts[id + 1] += starts[id];
    }
    for (size_t at = table->edge_count; at-- > 0;) {
        adjacency->edges[--starts[group_of(&table->edges[at], grouping)]] = &table->edges[at];
    }
    return true;
}

void adjacency_free(Adjacency *adjacency) {
    free((void *)adjacency->edges);
    free(adjacency->starts);
    *adjacency = (Adjacency){0};
}
