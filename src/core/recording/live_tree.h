/* The call tree while it is being recorded. An event is one step in it.
 *
 * Programs repeat themselves, so each node remembers what came next last time:
 *
 *     parent --first_guess--> child --next_guess--> sibling --next_guess--> ...
 *
 * A right guess touches only nodes that the step must write anyway. A wrong one falls back on a
 * hash index by (parent, function), whose first probe lies near those of the parent's neighbours:
 * a large tree then meets its index in the order in which it meets its nodes. A node fills one
 * cache line. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/attributes.h"
#include "base/key_map.h"
#include "model/track.h"

/* Overhead is counted in parts of a tick, since an event can cost less than one slow tick. */
enum { PARTS_PER_TICK = 256 };

typedef struct {
    uint64_t self_ticks;
    uint64_t calls;
    const void *key; /* the caller's handle on the function, as of the latest entry */
    FunctionId function;
    NodeId parent;
    NodeId first_guess; /* a child, or the root, which matches nothing */
    NodeId next_guess; /* likewise a sibling */
    uint64_t overhead_parts; /* profiler cost that the counts do not tell */
    uint64_t resumes;
    uint64_t wait_ticks;
} LiveNode;

typedef struct {
    LiveNode *current;
    NodeId *guess; /* where the guess for the next call from `current` is kept */
    uint64_t last_ticks;
    LiveNode *nodes; /* parents before children */
    NodeId *index; /* open addressing; ROOT_NODE marks an empty slot */
    size_t index_mask;
    size_t count;
    size_t capacity;
    void *allocation;
    void (*guard)(bool moving); /* if set, called before and after the nodes move */
} LiveTree;

/* Returns false when memory runs out. */
bool live_tree_init(LiveTree *tree);
void live_tree_free(LiveTree *tree);

/* Adds a child that live_tree_find did not find. Pointers to nodes are invalid afterwards.
 * Returns NULL when memory runs out; the tree is then unchanged. */
LiveNode *live_tree_add(LiveTree *tree, NodeId parent, FunctionId function);

static inline NodeId live_tree_id(const LiveTree *tree, const LiveNode *node) {
    return (NodeId)(node - tree->nodes);
}

enum { SLOTS_PER_NODE = 4, NEAR_SLOT_BITS = 4 };

/* The slot of the index that has this child, or else the empty one where it belongs. */
static ALWAYS_INLINE NodeId *live_tree_slot(const LiveTree *tree, NodeId parent,
                                            FunctionId function) {
    uint64_t hash = key_pair(parent, function) * UINT64_C(0x9E3779B97F4A7C15);
    size_t at = (size_t)parent * SLOTS_PER_NODE + (size_t)(hash >> (64 - NEAR_SLOT_BITS));
    for (size_t far = (size_t)(hash >> 28);; at = far++) {
        NodeId *slot = &tree->index[at & tree->index_mask];
        const LiveNode *node = &tree->nodes[*slot];
        if (*slot == ROOT_NODE || (node->parent == parent && node->function == function)) {
            return slot;
        }
    }
}

static ALWAYS_INLINE LiveNode *live_tree_find(const LiveTree *tree, NodeId parent,
                                              FunctionId function) {
    NodeId id = *live_tree_slot(tree, parent, function);
    return id == ROOT_NODE ? NULL : &tree->nodes[id];
}

/* Adds a child in its empty `slot`. The tree must not be full. */
static ALWAYS_INLINE LiveNode *live_tree_add_at(LiveTree *tree, NodeId *slot, NodeId parent,
                                                FunctionId function) {
    *slot = (NodeId)tree->count;
    LiveNode *node = &tree->nodes[tree->count];
    *node = (LiveNode){.function = function, .parent = parent};
    PUBLISH(tree->count, tree->count + 1);
    return node;
}

static ALWAYS_INLINE LiveNode *live_tree_guess(const LiveTree *tree) {
    return &tree->nodes[*tree->guess];
}

/* The child of the current node for `function`, or NULL if it has none yet. */
static ALWAYS_INLINE LiveNode *live_tree_child(LiveTree *tree, FunctionId function) {
    LiveNode *child = live_tree_guess(tree);
    if (UNLIKELY(child->function != function)) {
        child = live_tree_find(tree, live_tree_id(tree, tree->current), function);
        if (child) {
            *tree->guess = live_tree_id(tree, child);
        }
    }
    return child;
}

/* Gives the time since the last event to the current node. */
static ALWAYS_INLINE void live_tree_charge(LiveTree *tree, uint64_t now) {
    tree->current->self_ticks += now - tree->last_ticks;
    SHARED_WRITE(tree->last_ticks, now);
}

static ALWAYS_INLINE void live_tree_move_to(LiveTree *tree, LiveNode *node) {
    SHARED_WRITE(tree->current, node);
    tree->guess = &node->first_guess;
}

static ALWAYS_INLINE void live_tree_enter(LiveTree *tree, LiveNode *child, const void *key,
                                          bool resumed) {
    child->calls += !resumed;
    child->resumes += resumed;
    SHARED_WRITE(child->key, key);
    live_tree_move_to(tree, child);
}

/* The current node must not be the root. */
static ALWAYS_INLINE void live_tree_leave(LiveTree *tree) {
    tree->guess = &tree->current->next_guess;
    SHARED_WRITE(tree->current, &tree->nodes[tree->current->parent]);
}
