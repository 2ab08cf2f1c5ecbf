/* One call tree with the figures of two profiles, so that pruning treats both alike. */
#pragma once

#include "analysis/stacks.h"
#include "viewer/choices.h"

typedef struct {
    Tally sides[MOST_SIDES]; /* ticks are corrected seconds */
    unsigned char fold; /* see viewer/folds.h; a node is hidden only if both sides hide it */
} TallyPair;

typedef struct {
    Track paths; /* only functions and parents are used */
    TallyPair *tallies; /* by node */
    size_t capacity;
    size_t pruned; /* how many nodes were pruned */
} PairedTree;

/* These return false when memory runs out; free the tree either way. */
bool paired_tree_init(PairedTree *tree);

/* `rename` gives the tree's id for each function of `stacks`. What `launcher` calls from the
 * bottom of a stack goes to the bottom itself; it may be NO_FUNCTION. */
bool paired_tree_add(PairedTree *tree, int side, const Stacks *stacks, const unsigned char *folds,
                     const FunctionId *rename, FunctionId launcher);

/* Keeps the `most_nodes` heaviest nodes. The time and the calls of the others go to
 * PRUNED_FUNCTION leaves. */
bool paired_tree_prune(PairedTree *tree, size_t most_nodes);

void paired_tree_free(PairedTree *tree);
