/* Where the line sampler found one thread: a tree of sampled stacks, beside the exact call tree.
 *
 *     root                      Each node is a frame at a line, below the line that called it.
 *      `- main:12               A builtin has line 0. A parent comes before its children.
 *          |- load:30
 *          `- load:31           A CUT_FUNCTION node stands for frames that were left out, because
 *              `- time.sleep    the stack was too deep or the tree full. It can have children.
 *
 * Times are in the profile's ticks. They are estimates: model/line_table.h fits them to the exact
 * times of the functions. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/key_map.h"
#include "model/functions.h"

typedef uint32_t LineNodeId;
#define ROOT_LINE_NODE 0
#define NO_LINE_NODE UINT32_MAX

/* Of the samples in which a node was the innermost frame. */
typedef struct {
    int64_t samples;
    double ticks; /* the time that they stand for */
    double overhead_ticks; /* the part of `ticks` that was the profiler's own cost */
} LineTally;

typedef struct {
    FunctionId function; /* NO_FUNCTION for the root, whose tally is zero */
    uint32_t line;
    LineNodeId parent; /* NO_LINE_NODE for the root */
    LineTally tally;
} LineNode;

/* Files store these numbers. */
typedef enum {
    LINES_NOT_SAMPLED,
    LINES_PARTLY_SAMPLED, /* only in some of the runs that were merged */
    LINES_SAMPLED,
    LINE_COVERAGE_KINDS,
} LineCoverage;

/* A zeroed LineTree is empty. It gets its root with its first node. */
typedef struct {
    LineCoverage coverage;
    LineNode *nodes;
    size_t count;
    size_t capacity;
    KeyMap places; /* by function and line: a small number */
    KeyMap children; /* by parent and that number */
} LineTree;

/* Returns NO_LINE_NODE if there is none. */
LineNodeId line_tree_find(const LineTree *tree, LineNodeId parent, FunctionId function,
                          uint32_t line);

/* Finds or adds. Returns NO_LINE_NODE when memory runs out. */
LineNodeId line_tree_child(LineTree *tree, LineNodeId parent, FunctionId function, uint32_t line);

/* Adds the nodes of `other`, with their times multiplied by `scale`. `rename` gives the id here of
 * each of its functions, or is NULL if they share their ids. Returns false when memory runs out. */
bool line_tree_add(LineTree *tree, const LineTree *other, const FunctionId *rename, double scale);

void line_tree_free(LineTree *tree);

void line_tally_add(LineTally *tally, const LineTally *other);

static inline double line_tally_corrected_ticks(const LineTally *tally) {
    return tally->ticks - tally->overhead_ticks;
}

static inline LineCoverage line_coverage_of_both(LineCoverage one, LineCoverage other) {
    return one == other ? one : LINES_PARTLY_SAMPLED;
}
