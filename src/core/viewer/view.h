/* Writes the stacks and the table of one choice of threads, as the page's data.js reads them.
 *
 *     {"sides": [{"rows": [function, FIGURES, ...], "edges": [caller, callee, FIGURES, ...],
 *                 "time", "removed", "estimated", "cut", "blocking"}, ...],
 *      "nodes": [distance back to the parent, function, fold, TALLY for each side, ...], "pruned"}
 *
 * FIGURES are calls, primitive calls, resumes, and self, cumulative, waiting, blocked and
 * cumulative blocked time. A TALLY is calls, resumes, and self, waiting and blocked time. A fold is
 * as in viewer/folds.h. The new side also has "lineCoverage", "linesCut" and "lines": [function,
 * line, self time with that of builtins, cumulative time, samples, ...].
 * The root is left out. CUT_FUNCTION is -2, and PRUNED_FUNCTION -3. */
#pragma once

#include "base/buffer.h"
#include "naming/names.h"
#include "viewer/choices.h"

typedef struct {
    Profile part; /* the chosen threads */
    const Names *names;
    const FunctionId *rename; /* the page's id for each of its functions */
} ViewSide;

/* Raises `longest_times`, by the page's ids, to the cumulative times of the new side, and to at
 * least zero for each function that has a row. Returns false when memory runs out. */
bool view_write(Buffer *out, const ViewSide *sides, int side_count, size_t most_nodes,
                double *longest_times);
