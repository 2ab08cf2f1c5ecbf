#include "classic/sort.h"

#include <stdlib.h>

#include "classic/labels.h"

#define COMPARE(left, right) (((left) > (right)) - ((left) < (right)))

typedef struct {
    FunctionId function;
    int64_t primitive_calls;
    int64_t calls;
    double self_time;
    double cumulative_time;
    size_t name_start; /* of its standard name in the sorter's `names` */
    size_t name_length;
} Item;

typedef struct {
    const Functions *functions;
    const SortField *fields;
    size_t field_count;
    Buffer names;
} Sorter;

static Text standard_name(const Sorter *sorter, const Item *item) {
    return (Text){buffer_text(&sorter->names).bytes + item->name_start, item->name_length};
}

static int compare_labels(Label left, Label right, ClassicColumn column) {
    bool all = column == BY_LABEL;
    int order = all || column == BY_FILE ? text_compare(left.file, right.file) : 0;
    if (!order && (all || column == BY_LINE)) {
        order = COMPARE(left.line, right.line);
    }
    if (!order && (all || column == BY_NAME)) {
        order = text_compare(left.name, right.name);
    }
    return order;
}

static int compare_column(const Sorter *sorter, ClassicColumn column, const Item *left,
                          const Item *right) {
    switch (column) {
    case BY_PRIMITIVE_CALLS:
        return COMPARE(left->primitive_calls, right->primitive_calls);
    case BY_CALLS:
        return COMPARE(left->calls, right->calls);
    case BY_SELF_TIME:
        return COMPARE(left->self_time, right->self_time);
    case BY_CUMULATIVE_TIME:
        return COMPARE(left->cumulative_time, right->cumulative_time);
    case BY_STANDARD_NAME:
        return text_compare(standard_name(sorter, left), standard_name(sorter, right));
    default:
        return compare_labels(label_of(sorter->functions, left->function),
                              label_of(sorter->functions, right->function), column);
    }
}

static bool comes_before(const Sorter *sorter, const Item *left, const Item *right) {
    for (size_t at = 0; at < sorter->field_count; at++) {
        int order = compare_column(sorter, sorter->fields[at].column, left, right);
        if (order) {
            return (order > 0) == sorter->fields[at].falling;
        }
    }
    return false;
}

static size_t smaller(size_t left, size_t right) {
    return left < right ? left : right;
}

/* A merge sort: unlike qsort it is stable, and safe with NaN. Returns `from` or `to`. */
static Item *merge_sort(const Sorter *sorter, Item *from, Item *to, size_t count) {
    for (size_t run = 1; run < count; run *= 2) {
        for (size_t start = 0; start < count; start += 2 * run) {
            size_t middle = smaller(start + run, count);
            size_t end = smaller(middle + run, count);
            for (size_t at = start, left = start, right = middle; at < end; at++) {
                bool take_right = right < end && (left == middle ||
                                                  comes_before(sorter, &from[right], &from[left]));
                to[at] = from[take_right ? right++ : left++];
            }
        }
        Item *merged = to;
        to = from;
        from = merged;
    }
    return from;
}

bool classic_sort(const Functions *functions, const Table *table, const SortField *fields,
                  size_t field_count, FunctionId *ids, size_t count) {
    if (count < 2) {
        return true;
    }
    Item *items = calloc(count, 2 * sizeof *items);
    if (!items) {
        return false;
    }
    bool needs_names = false;
    for (size_t at = 0; at < field_count; at++) {
        needs_names |= fields[at].column == BY_STANDARD_NAME;
    }
    Sorter sorter = {.functions = functions, .fields = fields, .field_count = field_count};
    for (size_t at = 0; at < count; at++) {
        const Row *row = table_find_row(table, ids[at]);
        Figures figures = row ? row->figures : (Figures){0};
        size_t start = sorter.names.length;
        if (needs_names) {
            append_standard_name(&sorter.names, label_of(functions, ids[at]));
        }
        items[at] = (Item){.function = ids[at],
                           .primitive_calls = figures.primitive_calls,
                           .calls = figures.calls,
                           .self_time = figures.self_time,
                           .cumulative_time = figures.cumulative_time,
                           .name_start = start,
                           .name_length = sorter.names.length - start};
    }
    bool ok = !sorter.names.failed;
    if (ok) {
        const Item *sorted = merge_sort(&sorter, items, items + count, count);
        for (size_t at = 0; at < count; at++) {
            ids[at] = sorted[at].function;
        }
    }
    buffer_free(&sorter.names);
    free(items);
    return ok;
}
