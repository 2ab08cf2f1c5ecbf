#include "model/awaits.h"

#include <math.h>
#include <stdlib.h>

#include "base/array.h"
#include "model/table.h"

AwaitId await_tree_child(AwaitTree *tree, AwaitId parent, FunctionId function) {
    AwaitId id = await_tree_find(tree, parent, function);
    if (id != NO_AWAIT) {
        return id;
    }
    id = tree->count ? (AwaitId)tree->count : ROOT_AWAIT + 1;
    if (id == NO_AWAIT || !ARRAY_RESERVE(tree->nodes, tree->capacity, (size_t)id + 1) ||
        !key_map_set(&tree->children, key_pair(parent, function), id)) {
        return NO_AWAIT;
    }
    tree->nodes[ROOT_AWAIT] = (AwaitNode){.function = NO_FUNCTION, .parent = NO_AWAIT};
    tree->nodes[id] = (AwaitNode){.function = function, .parent = parent};
    tree->count = (size_t)id + 1;
    return id;
}

bool await_tree_add(AwaitTree *tree, const AwaitTree *other, const FunctionId *rename,
                    double scale) {
    if (other->count == 0) {
        return true;
    }
    AwaitId *matches = calloc(other->count, sizeof *matches);
    bool ok = matches != NULL;
    for (size_t id = ROOT_AWAIT + 1; ok && id < other->count; id++) {
        AwaitNode node = other->nodes[id];
        matches[id] = await_tree_child(tree, matches[node.parent],
                                       rename ? rename[node.function] : node.function);
        ok = matches[id] != NO_AWAIT;
        if (ok) {
            node.tally.ticks *= scale;
            node.tally.summed_ticks *= scale;
            node.tally.own_ticks *= scale;
            await_tally_add(&tree->nodes[matches[id]].tally, &node.tally);
        }
    }
    free(matches);
    return ok;
}

void await_tree_free(AwaitTree *tree) {
    free(tree->nodes);
    key_map_free(&tree->children);
    *tree = (AwaitTree){0};
}

void await_tally_add(AwaitTally *tally, const AwaitTally *other) {
    tally->calls = count_add(tally->calls, other->calls);
    tally->ticks += other->ticks;
    tally->summed_ticks += other->summed_ticks;
    tally->own_ticks += other->own_ticks;
}

void await_tally_limit(AwaitTally *tally, double ticks) {
    tally->ticks = fmin(tally->ticks, ticks);
    tally->own_ticks = fmin(tally->own_ticks, ticks);
}

double awaits_longest_wait(const Awaits *awaits, FunctionId function) {
    AwaitId id = await_tree_find(&awaits->functions, ROOT_AWAIT, function);
    return id == NO_AWAIT ? HUGE_VAL : awaits->functions.nodes[id].tally.ticks;
}

void awaits_free(Awaits *awaits) {
    await_tree_free(&awaits->chains);
    await_tree_free(&awaits->functions);
}
