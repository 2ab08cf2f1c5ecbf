#include "viewer/paired_tree.h"

#include <stdlib.h>

#include "base/array.h"
#include "base/order.h"

/* Returns NO_NODE when memory runs out. A node that `is_new` needs no look-up. */
static NodeId child_of(PairedTree *tree, NodeId parent, FunctionId function, bool is_new) {
    size_t count = tree->paths.node_count;
    if (!ARRAY_RESERVE(tree->tallies, tree->capacity, count + 1)) {
        return NO_NODE;
    }
    tree->tallies[count] = (TallyPair){0};
    return (is_new ? track_append_node : track_child)(&tree->paths, parent, function);
}

bool paired_tree_init(PairedTree *tree) {
    *tree = (PairedTree){.tallies = calloc(1, sizeof(TallyPair)), .capacity = 1};
    return tree->tallies && track_init(&tree->paths);
}

bool paired_tree_add(PairedTree *tree, int side, const Stacks *stacks, const unsigned char *folds,
                     const FunctionId *rename, FunctionId launcher) {
    bool first = tree->paths.node_count == 1 && launcher == NO_FUNCTION;
    NodeId *matches = calloc(stacks->count, sizeof *matches);
    bool ok = matches != NULL;
    for (size_t id = ROOT_NODE + 1; ok && id < stacks->count; id++) {
        const StackNode *node = &stacks->nodes[id];
        FunctionId function =
            node->function == CUT_FUNCTION ? CUT_FUNCTION : rename[node->function];
        const StackNode *above = &stacks->nodes[node->parent];
        bool lifted = above->depth == 1 && above->function == launcher;
        size_t count = tree->paths.node_count;
        matches[id] = child_of(tree, lifted ? ROOT_NODE : matches[node->parent], function, first);
        ok = matches[id] != NO_NODE;
        if (ok) {
            TallyPair *pair = &tree->tallies[matches[id]];
            pair->fold = matches[id] == count || pair->fold ? folds[id] : 0;
            tally_add(&pair->sides[side], &(Tally){.calls = node->calls,
                                                   .resumes = node->resumes,
                                                   .self_ticks = node->self_time,
                                                   .wait_ticks = node->wait_time,
                                                   .blocked_ticks = node->blocked_time});
        }
    }
    free(matches);
    return ok;
}

/* A parent is no lighter than its child and has a lower id, so it is kept whenever the child is. */
static void mark_heaviest(const PairedTree *tree, size_t most_nodes, Ranked *ranked, bool *kept) {
    for (size_t id = tree->paths.node_count - 1; id > ROOT_NODE; id--) {
        const Tally *sides = tree->tallies[id].sides;
        ranked[id].id = (NodeId)id;
        ranked[id].value += sides[NEW_SIDE].self_ticks + sides[OLD_SIDE].self_ticks;
        ranked[tree->paths.nodes[id].parent].value += ranked[id].value;
    }
    rank(ranked, tree->paths.node_count);
    for (size_t at = 0; at <= most_nodes; at++) {
        kept[ranked[at].id] = true;
    }
}

static bool copy_kept(const PairedTree *tree, const bool *kept, PairedTree *copy) {
    NodeId *matches = calloc(tree->paths.node_count, sizeof *matches);
    bool ok = matches != NULL;
    for (size_t id = ROOT_NODE + 1; ok && id < tree->paths.node_count; id++) {
        const Node *node = &tree->paths.nodes[id];
        NodeId parent = matches[node->parent];
        matches[id] = kept[id]             ? child_of(copy, parent, node->function, true)
                      : kept[node->parent] ? child_of(copy, parent, PRUNED_FUNCTION, false)
                                           : parent;
        ok = matches[id] != NO_NODE;
        if (ok && kept[id]) {
            copy->tallies[matches[id]] = tree->tallies[id];
        } else if (ok) {
            copy->pruned++;
            for (int side = 0; side < MOST_SIDES; side++) {
                Tally lost = tree->tallies[id].sides[side];
                lost.wait_ticks = 0; /* a caller's wait holds that of its callees */
                tally_add(&copy->tallies[matches[id]].sides[side], &lost);
            }
        }
    }
    free(matches);
    return ok;
}

bool paired_tree_prune(PairedTree *tree, size_t most_nodes) {
    if (tree->paths.node_count - 1 <= most_nodes) {
        return true;
    }
    PairedTree copy;
    Ranked *ranked = calloc(tree->paths.node_count, sizeof *ranked);
    bool *kept = calloc(tree->paths.node_count, sizeof *kept);
    bool ok = paired_tree_init(&copy) && ranked && kept;
    if (ok) {
        mark_heaviest(tree, most_nodes, ranked, kept);
        ok = copy_kept(tree, kept, &copy);
    }
    free(ranked);
    free(kept);
    paired_tree_free(tree);
    *tree = copy;
    return ok;
}

void paired_tree_free(PairedTree *tree) {
    track_free(&tree->paths);
    free(tree->tallies);
    *tree = (PairedTree){0};
}
