/* Tells which nodes folding hides, so that a page can open each fold without knowing the rule. */
#pragma once

#include "analysis/fold.h"

/* Returns, for each node of `stacks`, 0 if it stays, FOLDED_LIBRARY or FOLDED_RECURSION; for the
 * caller to free. Returns NULL when memory runs out. */
unsigned char *folds_find(const Stacks *stacks, const Names *names);
