#include "classic/listing.h"

#include <inttypes.h>
#include <stdlib.h>

#include "classic/labels.h"
#include "classic/sort.h"

enum { COUNT_WIDTH = 9, TIME_WIDTH = 8, TIME_DECIMALS = 3, ARROW_WIDTH = 2 };

static void pad(Buffer *out, size_t used, size_t width) {
    for (; used < width && !out->failed; used++) {
        buffer_append_byte(out, ' ');
    }
}

/* Moves what was written since `start` to the right edge of `width` columns. */
static void align_right(Buffer *out, size_t start, size_t width) {
    size_t length = out->length - start;
    pad(out, length, width);
    if (length < width && !out->failed) {
        memmove(out->bytes + start + width - length, out->bytes + start, length);
        memset(out->bytes + start, ' ', width - length);
    }
}

static void append_counts(Buffer *out, const Figures *figures, size_t width) {
    size_t start = out->length;
    buffer_format(out, "%" PRId64, figures->calls);
    if (figures->primitive_calls != figures->calls) {
        buffer_format(out, "/%" PRId64, figures->primitive_calls);
    }
    align_right(out, start, width);
}

/* Writes a space, then `seconds` for each of `calls`; the column is blank if there were none. */
static void append_time(Buffer *out, double seconds, int64_t calls) {
    buffer_append_byte(out, ' ');
    size_t start = out->length;
    if (calls == 0) {
        pad(out, 0, TIME_WIDTH);
    } else {
        buffer_append_fixed(out, seconds / (double)calls, TIME_DECIMALS);
        align_right(out, start, TIME_WIDTH);
    }
}

void append_row_lines(Buffer *out, const Listing *listing) {
    for (size_t at = 0; at < listing->count && !out->failed; at++) {
        const Figures *figures = &table_find_row(listing->table, listing->listed[at])->figures;
        append_counts(out, figures, COUNT_WIDTH);
        append_time(out, figures->self_time, 1);
        append_time(out, figures->self_time, figures->calls);
        append_time(out, figures->cumulative_time, 1);
        append_time(out, figures->cumulative_time, figures->primitive_calls);
        buffer_append_byte(out, ' ');
        append_standard_name(out, label_of(listing->functions, listing->listed[at]));
        buffer_append_byte(out, '\n');
    }
}

/* `indent` is 0 on the line of the arrow. On later lines a long count may reach under it. */
static void append_edge(Buffer *out, const Listing *listing, const Edge *edge, FunctionId other,
                        size_t indent) {
    Label label = label_of(listing->functions, other);
    if (edge->count_only) {
        const Row *row = table_find_row(listing->table, other);
        pad(out, 0, indent ? indent + ARROW_WIDTH : 0);
        append_standard_name(out, label);
        buffer_format(out, "(%" PRId64 ")", edge->figures.calls);
        append_time(out, row ? row->figures.cumulative_time : 0, row != NULL);
    } else {
        pad(out, 0, indent);
        append_counts(out, &edge->figures, indent ? COUNT_WIDTH : COUNT_WIDTH - ARROW_WIDTH);
        append_time(out, edge->figures.self_time, 1);
        append_time(out, edge->figures.cumulative_time, 1);
        buffer_append_string(out, "  ");
        append_standard_name(out, label);
    }
    buffer_append_byte(out, '\n');
}

/* Stores the functions at the far ends of the edges of `function`, ordered by label. */
static bool find_others(const Listing *listing, const Adjacency *adjacency, FunctionId function,
                        FunctionId *others, size_t *count) {
    static const SortField by_label = {.column = BY_LABEL};
    *count = 0;
    for (size_t at = adjacency->starts[function]; at < adjacency->starts[function + 1]; at++) {
        const Edge *edge = adjacency->edges[at];
        others[(*count)++] = edge->caller == function ? edge->callee : edge->caller;
    }
    return classic_sort(listing->functions, listing->table, &by_label, 1, others, *count);
}

void append_edge_lines(Buffer *out, const Listing *listing, EdgeGrouping grouping, size_t width) {
    const Table *table = listing->table;
    Adjacency adjacency = {0};
    FunctionId *others = calloc(listing->functions->count + 1, sizeof *others);
    bool ok = others && adjacency_build(table, listing->functions->count, grouping, &adjacency);
    for (size_t index = 0; ok && index < listing->count && !out->failed; index++) {
        FunctionId function = listing->listed[index];
        Label label = label_of(listing->functions, function);
        append_standard_name(out, label);
        pad(out, standard_name_width(label), width);
        buffer_append_string(out, grouping == EDGES_BY_CALLER ? "->" : "<-");
        size_t count = 0;
        ok = find_others(listing, &adjacency, function, others, &count);
        buffer_append_string(out, count ? " " : " \n");
        for (size_t at = 0; at < count; at++) {
            const Edge *edge = grouping == EDGES_BY_CALLER
                                   ? table_find_edge(table, function, others[at])
                                   : table_find_edge(table, others[at], function);
            append_edge(out, listing, edge, others[at], at ? width + 1 : 0);
        }
    }
    out->failed |= !ok;
    adjacency_free(&adjacency);
    free(others);
}
