/* What the formats that hold stacks write: a tree for each thread, pruned, in whole nanoseconds. */
#pragma once

#include "exports/export.h"

typedef struct {
    FunctionId function; /* may be CUT_FUNCTION or PRUNED_FUNCTION */
    uint32_t depth; /* how many frames are under it on its stack */
    int64_t calls;
    int64_t self_nanoseconds;
} Frame;

typedef struct {
    const Track *track; /* NULL for the stacks that are estimated from a table */
    size_t start; /* its frames are in preorder, from `start` up to `end` */
    size_t end;
} Tree;

/* A zeroed Forest is empty. */
typedef struct {
    Frame *frames;
    size_t frame_count;
    size_t frame_capacity;
    Tree *trees; /* none is empty; the one with the most time comes first */
    size_t tree_count;
    uint32_t height; /* more than every depth */
    bool estimated;
} Forest;

/* The most bytes that a format spends on a stack, if it spells out each one. */
typedef struct {
    size_t (*frame)(Export *export, FunctionId function); /* on each frame */
    size_t (*rest)(Export *export, const Track *track); /* on all else; `track` as in Tree */
} StackSizes;

/* Keeps the heaviest stacks: no more than `export->limit`, though each tree keeps one. Adds notes
 * on what was estimated, cut or pruned.
 *
 * A format that spells out every stack grows with the square of their depth, so it gives `sizes`.
 * Stacks that are too large are then refused, or with a limit pruned until they fit.
 * Returns false after a refusal or when memory runs out; free the forest either way. */
bool forest_build(Export *export, const StackSizes *sizes, Forest *forest);
void forest_free(Forest *forest);

Text frame_name(const Export *export, FunctionId function);

static inline bool frame_is_function(FunctionId function) {
    return function < PRUNED_FUNCTION;
}

static inline bool frame_has_source(const Export *export, FunctionId function) {
    return frame_is_function(function) && export->names.items[function].origin != ORIGIN_BUILTIN;
}

/* Numbers every function that a frame can have from zero up to `frame_slot_count`. */
static inline size_t frame_slot(FunctionId function) {
    return frame_is_function(function) ? (size_t)function + 2 : CUT_FUNCTION - function;
}

static inline size_t frame_slot_count(const Export *export) {
    return export->profile->functions.count + 2;
}

/* "process / thread", or what kind of estimate the tree is. Uses `export->scratch`. */
Text tree_name(Export *export, const Track *track);
