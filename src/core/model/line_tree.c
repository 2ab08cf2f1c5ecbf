#include "model/line_tree.h"

#include <stdlib.h>

#include "base/array.h"
#include "model/table.h"

LineNodeId line_tree_find(const LineTree *tree, LineNodeId parent, FunctionId function,
                          uint32_t line) {
    uint64_t place = key_map_get(&tree->places, key_pair(function, line));
    return place == KEY_MAP_ABSENT
               ? NO_LINE_NODE
               : (LineNodeId)key_map_get(&tree->children, key_pair(parent, (uint32_t)place));
}

LineNodeId line_tree_child(LineTree *tree, LineNodeId parent, FunctionId function, uint32_t line) {
    uint64_t place = key_map_get(&tree->places, key_pair(function, line));
    if (place == KEY_MAP_ABSENT) {
        place = tree->places.count;
        if (!key_map_set(&tree->places, key_pair(function, line), place)) {
            return NO_LINE_NODE;
        }
    }
    uint64_t key = key_pair(parent, (uint32_t)place);
    LineNodeId id = (LineNodeId)key_map_get(&tree->children, key);
    if (id != NO_LINE_NODE) {
        return id;
    }
    id = tree->count ? (LineNodeId)tree->count : ROOT_LINE_NODE + 1;
    if (id == NO_LINE_NODE || !ARRAY_RESERVE(tree->nodes, tree->capacity, (size_t)id + 1) ||
        !key_map_set(&tree->children, key, id)) {
        return NO_LINE_NODE;
    }
    tree->nodes[ROOT_LINE_NODE] = (LineNode){.function = NO_FUNCTION, .parent = NO_LINE_NODE};
    tree->nodes[id] = (LineNode){.function = function, .line = line, .parent = parent};
    tree->count = (size_t)id + 1;
    return id;
}

bool line_tree_add(LineTree *tree, const LineTree *other, const FunctionId *rename, double scale) {
    if (other->count == 0) {
        return true;
    }
    LineNodeId *matches = calloc(other->count, sizeof *matches);
    bool ok = matches != NULL;
    for (size_t id = ROOT_LINE_NODE + 1; ok && id < other->count; id++) {
        LineNode node = other->nodes[id];
        if (rename && node.function < CUT_FUNCTION) {
            node.function = rename[node.function];
        }
        matches[id] = line_tree_child(tree, matches[node.parent], node.function, node.line);
        ok = matches[id] != NO_LINE_NODE;
        if (ok) {
            node.tally.ticks *= scale;
            node.tally.overhead_ticks *= scale;
            line_tally_add(&tree->nodes[matches[id]].tally, &node.tally);
        }
    }
    free(matches);
    return ok;
}

void line_tree_free(LineTree *tree) {
    free(tree->nodes);
    key_map_free(&tree->places);
    key_map_free(&tree->children);
    *tree = (LineTree){0};
}

void line_tally_add(LineTally *tally, const LineTally *other) {
    tally->samples = count_add(tally->samples, other->samples);
    tally->ticks += other->ticks;
    tally->overhead_ticks += other->overhead_ticks;
}
