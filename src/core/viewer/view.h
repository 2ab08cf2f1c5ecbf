/* Writes the stacks and the table of one choice of threads, as _viewer/script/data.js reads them.
 *
 *     {"sides": [{"rows": [function, FIGURES, ...], "edges": [caller, callee, FIGURES, ...],
 *                 "time", "removed", "estimated", "cut"}, ...],
 *      "nodes": [distance back to the parent, function, TALLY for each side, ...], "pruned",
 *      "folded": {"nodes", "pruned"}, or null if folding changes nothing}
 *
 * FIGURES are calls, primitive calls, resumes, self, cumulative and waiting time. A TALLY is calls,
 * resumes, self and waiting time. Times are whole nanoseconds, or null where they are not known.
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

/* Appends seconds in the page's unit. */
void view_append_time(Buffer *out, double seconds);
