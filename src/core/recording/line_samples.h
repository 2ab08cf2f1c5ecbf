/* The line samples of one thread while it is being recorded, and their correction afterwards.
 *
 * Until they are corrected, `ticks` are weights in any unit, and `overhead_ticks` is the weight of
 * the samples that may have met the profiler at work. */
#pragma once

#include "model/track.h"

typedef struct {
    FunctionId function;
    uint32_t line;
    LineNodeId node; /* filled in by line_samples_place */
} LineStep;

/* Finds or adds the node of a stack, given from the outermost frame on. The first `known` steps
 * have their nodes already; those that get none are left with NO_LINE_NODE.
 *
 * Each new node is taken from `*spare`. Below zero, a new stack keeps only the frames that the tree
 * has, a cut, and its innermost two; below `-reserve`, it ends at the cut.
 * Returns NO_LINE_NODE when memory runs out. */
LineNodeId line_samples_place(LineTree *samples, LineStep *steps, size_t count, size_t known,
                              int64_t *spare, int64_t reserve);

/* Turns the weights into ticks, and works out the profiler's part of them from `track`, whose
 * times are corrected already. Returns false when memory runs out. */
bool line_samples_correct(LineTree *samples, const Track *track, size_t function_count);
