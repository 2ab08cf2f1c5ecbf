#include "viewer/folds.h"

#include <stdlib.h>
#include <string.h>

/* A node stays if the folded tree has its function below the place where its parent went. */
static bool compare(const Stacks *whole, const Stacks *folded, const unsigned char *flags,
                    unsigned char *folds) {
    KeyMap children = {0};
    NodeId *homes = calloc(whole->count, sizeof *homes);
    bool ok = homes != NULL;
    for (size_t at = ROOT_NODE + 1; ok && at < folded->count; at++) {
        const StackNode *node = &folded->nodes[at];
        ok = key_map_set(&children, key_pair(node->parent, node->function), at);
    }
    for (size_t at = ROOT_NODE + 1; ok && at < whole->count; at++) {
        const StackNode *node = &whole->nodes[at];
        NodeId above = homes[node->parent];
        uint64_t child = key_map_get(&children, key_pair(above, node->function));
        homes[at] = child == KEY_MAP_ABSENT ? above : (NodeId)child;
        if (child == KEY_MAP_ABSENT) {
            const StackNode *home = &folded->nodes[above];
            bool recurs =
                home->function == node->function && flags[home->source] & FOLDED_RECURSION;
            folds[at] = recurs ? FOLDED_RECURSION : FOLDED_LIBRARY;
        }
    }
    key_map_free(&children);
    free(homes);
    return ok;
}

unsigned char *folds_find(const Stacks *stacks, const Names *names) {
    Stacks folded = {.nodes = calloc(stacks->count, sizeof(StackNode)), .count = stacks->count};
    unsigned char *folds = calloc(stacks->count, sizeof *folds);
    unsigned char *flags = NULL;
    if (folded.nodes && folds) {
        memcpy(folded.nodes, stacks->nodes, stacks->count * sizeof(StackNode));
        flags = stacks_fold(&folded, names);
    }
    if (!flags || !compare(stacks, &folded, flags, folds)) {
        free(folds);
        folds = NULL;
    }
    free(flags);
    stacks_free(&folded);
    return folds;
}
