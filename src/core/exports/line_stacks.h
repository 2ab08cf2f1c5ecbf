/* Lays a track's line samples over its tree in a forest, to divide each frame's exact self time
 * among the stacks of lines that were seen there. */
#pragma once

#include "exports/forest.h"

typedef struct {
    LineNodeId first; /* of its line nodes that have time, or the root */
    double ticks; /* of all those */
} FrameLines;

/* A zeroed one is empty. */
typedef struct {
    FrameLines *frames; /* by frame, counted from the start of the tree; NULL without lines */
    LineNodeId *next; /* by line node: the next of the same frame, or the root */
    size_t frames_in_stacks; /* the sum of the depths of those line nodes */
} LineStacks;

/* Returns false when memory runs out; free `stacks` either way. */
bool line_stacks_build(const Forest *forest, const Tree *tree, LineStacks *stacks);
void line_stacks_free(LineStacks *stacks);
