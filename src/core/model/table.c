#include "model/table.h"

#include <stdlib.h>

#include "base/array.h"

Row *table_row(Table *table, FunctionId function) {
    uint64_t at = key_map_get(&table->row_index, function);
    if (at == KEY_MAP_ABSENT) {
        at = table->row_count;
        if (!ARRAY_RESERVE(table->rows, table->row_capacity, at + 1) ||
            !key_map_set(&table->row_index, function, at)) {
            return NULL;
        }
        table->rows[table->row_count++] = (Row){.function = function};
    }
    return &table->rows[at];
}

Edge *table_edge(Table *table, FunctionId caller, FunctionId callee) {
    uint64_t at = key_map_get(&table->edge_index, key_pair(caller, callee));
    if (at == KEY_MAP_ABSENT) {
        at = table->edge_count;
        if (!ARRAY_RESERVE(table->edges, table->edge_capacity, at + 1) ||
            !key_map_set(&table->edge_index, key_pair(caller, callee), at)) {
            return NULL;
        }
        table->edges[table->edge_count++] = (Edge){.caller = caller, .callee = callee};
    }
    return &table->edges[at];
}

const Row *table_find_row(const Table *table, FunctionId function) {
    uint64_t at = key_map_get(&table->row_index, function);
    return at == KEY_MAP_ABSENT ? NULL : &table->rows[at];
}

const Edge *table_find_edge(const Table *table, FunctionId caller, FunctionId callee) {
    uint64_t at = key_map_get(&table->edge_index, key_pair(caller, callee));
    return at == KEY_MAP_ABSENT ? NULL : &table->edges[at];
}

static FunctionId renamed(const FunctionId *rename, FunctionId id) {
    return rename ? rename[id] : id;
}

bool table_add(Table *table, const Table *other, const FunctionId *rename) {
    for (size_t at = 0; at < other->row_count; at++) {
        Row *row = table_row(table, renamed(rename, other->rows[at].function));
        if (!row) {
            return false;
        }
        figures_add(&row->figures, &other->rows[at].figures);
    }
    for (size_t at = 0; at < other->edge_count; at++) {
        const Edge *source = &other->edges[at];
        Edge *edge =
            table_edge(table, renamed(rename, source->caller), renamed(rename, source->callee));
        if (!edge) {
            return false;
        }
        edge->count_only |= source->count_only;
        figures_add(&edge->figures, &source->figures);
    }
    return true;
}

double table_total_time(const Table *table) {
    double total = 0;
    for (size_t at = 0; at < table->row_count; at++) {
        total += table->rows[at].figures.self_time;
    }
    return total;
}

void table_free(Table *table) {
    free(table->rows);
    free(table->edges);
    key_map_free(&table->row_index);
    key_map_free(&table->edge_index);
    *table = (Table){0};
}

void figures_add(Figures *figures, const Figures *other) {
    figures->calls = count_add(figures->calls, other->calls);
    figures->primitive_calls = count_add(figures->primitive_calls, other->primitive_calls);
    figures->resumes = count_add(figures->resumes, other->resumes);
    figures->primitive_resumes = count_add(figures->primitive_resumes, other->primitive_resumes);
    figures->self_time += other->self_time;
    figures->cumulative_time += other->cumulative_time;
    figures->wait_time += other->wait_time;
    figures->blocked_time += other->blocked_time;
    figures->cumulative_blocked_time += other->cumulative_blocked_time;
}
