/* Who awaited what in one thread, and for how long.
 *
 *     root                    Each node is a chain of awaits. A task is below the coroutine that
 *      `- handle              awaited it, for as long as it did, and below the root otherwise.
 *          |- load_user       A parent comes before its children.
 *          `- load_prices
 *              `- sleep       Times are in the profile's ticks. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/key_map.h"
#include "model/functions.h"

typedef uint32_t AwaitId;
#define ROOT_AWAIT 0
#define NO_AWAIT UINT32_MAX

typedef struct {
    int64_t calls; /* those that waited here */
    double ticks; /* for how long at least one did */
    double summed_ticks; /* the same, added up over calls that waited side by side */
    double own_ticks; /* the part of `ticks` in which one waited for no coroutine or task */
} AwaitTally;

typedef struct {
    FunctionId function; /* NO_FUNCTION for the root, whose tally is zero */
    AwaitId parent; /* NO_AWAIT for the root */
    AwaitTally tally;
} AwaitNode;

/* A zeroed AwaitTree is empty. It gets its root with its first node. */
typedef struct {
    AwaitNode *nodes;
    size_t count;
    size_t capacity;
    KeyMap children; /* by parent and function */
} AwaitTree;

typedef struct {
    AwaitTree chains;
    /* One level, with only `ticks`: for how long some call of each function was suspended. Waits on
     * different paths can overlap, so no sum over the nodes of a tree gives this. */
    AwaitTree functions;
} Awaits;

/* Returns NO_AWAIT if there is none. */
static inline AwaitId await_tree_find(const AwaitTree *tree, AwaitId parent, FunctionId function) {
    return (AwaitId)key_map_get(&tree->children, key_pair(parent, function));
}

/* Finds or adds. Returns NO_AWAIT when memory runs out. */
AwaitId await_tree_child(AwaitTree *tree, AwaitId parent, FunctionId function);

/* Adds the nodes of `other`, with their times multiplied by `scale`. `rename` gives the id here of
 * each of its functions, or is NULL if they share their ids. Returns false when memory runs out. */
bool await_tree_add(AwaitTree *tree, const AwaitTree *other, const FunctionId *rename,
                    double scale);

void await_tree_free(AwaitTree *tree);

void await_tally_add(AwaitTally *tally, const AwaitTally *other);

/* Keeps a tally that is a sum of several paths to what can have been the time of them all. */
void await_tally_limit(AwaitTally *tally, double ticks);

/* For how long some call of `function` was suspended; infinite if that is not known. */
double awaits_longest_wait(const Awaits *awaits, FunctionId function);

void awaits_free(Awaits *awaits);
