#include "classic/totals.h"

#include "classic/labels.h"

Totals classic_totals(const Functions *functions, const Table *table) {
    Totals totals = {.self_time = table_total_time(table)};
    for (size_t at = 0; at < table->row_count; at++) {
        const Row *row = &table->rows[at];
        totals.calls = count_add(totals.calls, row->figures.calls);
        totals.primitive_calls = count_add(totals.primitive_calls, row->figures.primitive_calls);
        Label label = label_of(functions, row->function);
        if (standard_name_width_limit(label) > totals.name_width) {
            size_t width = standard_name_width(label);
            totals.name_width = width > totals.name_width ? width : totals.name_width;
        }
    }
    return totals;
}

static FunctionId find_entry_marker(const Functions *functions) {
    for (FunctionId id = 0; id < functions->count; id++) {
        if (functions->items[id].line == 0 &&
            text_equals(function_file(functions, id), text_of("jprofile")) &&
            text_equals(function_name(functions, id), text_of("profiler"))) {
            return id;
        }
    }
    return NO_FUNCTION;
}

size_t find_entry_points(const Functions *functions, const Table *table, FunctionId *entries) {
    FunctionId marker = find_entry_marker(functions);
    size_t count = 0;
    for (size_t at = 0; marker != NO_FUNCTION && at < table->edge_count; at++) {
        if (table->edges[at].caller == marker) {
            entries[count++] = table->edges[at].callee;
        }
    }
    return count;
}

bool first_caller_is_timed(const Table *table) {
    const Row *first = NULL;
    bool timed = false;
    for (size_t at = 0; at < table->edge_count; at++) {
        const Row *row = table_find_row(table, table->edges[at].callee);
        if (row && (!first || row < first)) {
            first = row;
            timed = !table->edges[at].count_only;
        }
    }
    return timed;
}
