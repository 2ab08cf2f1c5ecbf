#include "exports/call_lines.h"

#include <stdlib.h>

#include "base/array.h"

static uint64_t pair_of(const CallLine *item) {
    return key_pair(item->caller, item->callee);
}

static int compare(const void *left, const void *right) {
    const CallLine *one = left;
    const CallLine *other = right;
    if (pair_of(one) != pair_of(other)) {
        return pair_of(one) < pair_of(other) ? -1 : 1;
    }
    return (one->line > other->line) - (one->line < other->line);
}

static bool add_tree(CallLines *lines, const LineTree *tree) {
    double *totals = calloc(tree->count, sizeof *totals);
    bool ok = totals && ARRAY_RESERVE(lines->items, lines->capacity, lines->count + tree->count);
    for (size_t id = tree->count - 1; ok && id > ROOT_LINE_NODE; id--) {
        const LineNode *node = &tree->nodes[id];
        const LineNode *parent = &tree->nodes[node->parent];
        totals[id] += line_tally_corrected_ticks(&node->tally);
        totals[node->parent] += totals[id];
        if (parent->line && totals[id] > 0) {
            lines->items[lines->count++] =
                (CallLine){parent->function, node->function, parent->line, totals[id]};
        }
    }
    free(totals);
    return ok;
}

bool call_lines_build(const Profile *profile, CallLines *lines) {
    bool ok = true;
    for (size_t at = 0; ok && at < profile->track_count; at++) {
        ok = profile->tracks[at].lines.count == 0 || add_tree(lines, &profile->tracks[at].lines);
    }
    if (!ok || lines->count == 0) {
        return ok;
    }
    qsort(lines->items, lines->count, sizeof *lines->items, compare);
    size_t kept = 0;
    for (size_t at = 0; ok && at < lines->count; at++) {
        CallLine item = lines->items[at];
        if (kept && compare(&lines->items[kept - 1], &item) == 0) {
            lines->items[kept - 1].ticks += item.ticks;
            continue;
        }
        if (!kept || pair_of(&lines->items[kept - 1]) != pair_of(&item)) {
            ok = key_map_set(&lines->starts, pair_of(&item), kept);
        }
        lines->items[kept++] = item;
    }
    lines->count = kept;
    return ok;
}

const CallLine *call_lines_of(const CallLines *lines, FunctionId caller, FunctionId callee,
                              size_t *count) {
    uint64_t pair = key_pair(caller, callee);
    uint64_t start = key_map_get(&lines->starts, pair);
    *count = 0;
    if (start == KEY_MAP_ABSENT) {
        return NULL;
    }
    while (start + *count < lines->count && pair_of(&lines->items[start + *count]) == pair) {
        ++*count;
    }
    return &lines->items[start];
}

void call_lines_free(CallLines *lines) {
    free(lines->items);
    key_map_free(&lines->starts);
}
