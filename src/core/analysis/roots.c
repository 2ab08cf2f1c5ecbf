#include "analysis/roots.h"

#include <stdlib.h>

#include "base/order.h"
#include "model/adjacency.h"

typedef struct {
    Adjacency callees;
    bool *reached; /* by FunctionId */
    FunctionId *pending;
} Search;

static double entries(const Figures *figures) {
    return (double)figures->calls + (double)figures->resumes;
}

static void reach_from(Search *search, const Table *table, FunctionId root) {
    size_t count = 0;
    if (!search->reached[root]) {
        search->reached[root] = true;
        search->pending[count++] = root;
    }
    while (count) {
        const size_t *range = &search->callees.starts[search->pending[--count]];
        for (size_t at = range[0]; at < range[1]; at++) {
            FunctionId callee = search->callees.edges[at]->callee;
            if (!search->reached[callee] && table_find_row(table, callee)) {
                search->reached[callee] = true;
                search->pending[count++] = callee;
            }
        }
    }
}

static void count_arrivals(const Table *table, Arrivals *arrivals) {
    for (size_t at = 0; at < table->row_count; at++) {
        const Row *row = &table->rows[at];
        arrivals[row->function] = (Arrivals){true, entries(&row->figures), 0, 0};
    }
    for (size_t at = 0; at < table->edge_count; at++) {
        const Edge *edge = &table->edges[at];
        Arrivals *callee = &arrivals[edge->callee];
        if (!table_find_row(table, edge->caller)) {
            continue;
        }
        callee->unexplained_calls -= entries(&edge->figures);
        if (edge->caller != edge->callee) {
            callee->is_root = false;
            callee->outside_calls += entries(&edge->figures);
            callee->outside_time += edge->figures.cumulative_time;
        }
    }
    for (size_t at = 0; at < table->row_count; at++) {
        Arrivals *function = &arrivals[table->rows[at].function];
        /* A negative count means that the tool did not count. */
        if (table->rows[at].figures.calls < 0 || function->unexplained_calls <= 0) {
            function->unexplained_calls = 0;
        } else {
            function->is_root = true;
        }
    }
}

static void enter_closed_cycles(const Table *table, Arrivals *arrivals, Search *search,
                                Ranked *rest) {
    for (size_t at = 0; at < table->row_count; at++) {
        if (arrivals[table->rows[at].function].is_root) {
            reach_from(search, table, table->rows[at].function);
        }
    }
    size_t count = 0;
    for (size_t at = 0; at < table->row_count; at++) {
        const Row *row = &table->rows[at];
        if (!search->reached[row->function]) {
            rest[count++] = (Ranked){.value = row->figures.cumulative_time, .id = row->function};
        }
    }
    rank(rest, count);
    for (size_t at = 0; at < count; at++) {
        arrivals[rest[at].id].is_root = !search->reached[rest[at].id];
        reach_from(search, table, rest[at].id);
    }
}

Arrivals *roots_find(const Table *table, size_t function_count) {
    Arrivals *arrivals = calloc(function_count + 1, sizeof *arrivals);
    Ranked *rest = calloc(table->row_count + 1, sizeof *rest);
    Search search = {.reached = calloc(function_count + 1, sizeof(bool)),
                     .pending = calloc(function_count + 1, sizeof(FunctionId))};
    if (arrivals && rest && search.reached && search.pending &&
        adjacency_build(table, function_count, EDGES_BY_CALLER, &search.callees)) {
        count_arrivals(table, arrivals);
        enter_closed_cycles(table, arrivals, &search, rest);
    } else {
        free(arrivals);
        arrivals = NULL;
    }
    adjacency_free(&search.callees);
    free(search.reached);
    free(search.pending);
    free(rest);
    return arrivals;
}
