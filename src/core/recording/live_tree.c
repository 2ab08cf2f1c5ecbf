#include "recording/live_tree.h"

#include <stdlib.h>
#include <string.h>

enum { CACHE_LINE = 64, FIRST_CAPACITY = 16 };

static bool grow(LiveTree *tree) {
    size_t capacity = tree->capacity ? tree->capacity * 2 : FIRST_CAPACITY;
    if (capacity >= NO_NODE || capacity > SIZE_MAX / 2 / sizeof(LiveNode)) {
        return false;
    }
    NodeId current = tree->nodes ? live_tree_id(tree, tree->current) : ROOT_NODE;
    size_t old_offset = (uintptr_t)tree->nodes - (uintptr_t)tree->allocation;
    NodeId *index = calloc(capacity * SLOTS_PER_NODE, sizeof *index);
    char *allocation =
        index ? realloc(tree->allocation, capacity * sizeof(LiveNode) + CACHE_LINE) : NULL;
    if (!allocation) {
        free(index);
        return false;
    }
    size_t offset = (CACHE_LINE - (uintptr_t)allocation % CACHE_LINE) % CACHE_LINE;
    if (offset != old_offset) {
        memmove(allocation + offset, allocation + old_offset, tree->count * sizeof(LiveNode));
    }
    free(tree->index);
    tree->allocation = allocation;
    tree->nodes = (LiveNode *)(allocation + offset);
    tree->capacity = capacity;
    tree->index = index;
    tree->index_mask = capacity * SLOTS_PER_NODE - 1;
    live_tree_move_to(tree, &tree->nodes[current]);
    for (NodeId id = ROOT_NODE + 1; id < tree->count; id++) {
        *live_tree_slot(tree, tree->nodes[id].parent, tree->nodes[id].function) = id;
    }
    return true;
}

bool live_tree_init(LiveTree *tree) {
    *tree = (LiveTree){0};
    if (!grow(tree)) {
        return false;
    }
    tree->nodes[tree->count++] = (LiveNode){.function = NO_FUNCTION, .parent = NO_NODE};
    return true;
}

void live_tree_free(LiveTree *tree) {
    free(tree->allocation);
    free(tree->index);
    *tree = (LiveTree){0};
}

static bool grow_guarded(LiveTree *tree) {
    if (!tree->guard) {
        return grow(tree);
    }
    tree->guard(true);
    bool ok = grow(tree);
    tree->guard(false);
    return ok;
}

LiveNode *live_tree_add(LiveTree *tree, NodeId parent, FunctionId function) {
    if (tree->count == tree->capacity && !grow_guarded(tree)) {
        return NULL;
    }
    return live_tree_add_at(tree, live_tree_slot(tree, parent, function), parent, function);
}
