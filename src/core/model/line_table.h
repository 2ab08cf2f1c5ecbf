/* Times for each line, derived from the line samples.
 *
 * The call tree knows exactly how long a function took, and the samples say how that time divides
 * among its lines. So the self times of a function's lines add up to its self time, and without
 * recursion the same holds of cumulative times, as far as there are samples. A function that no
 * sample met has no rows, and neither has a builtin. */
#pragma once

#include "model/profile.h"

/* Times are in seconds, and corrected. */
typedef struct {
    FunctionId function;
    uint32_t line;
    double self_time; /* without any callee, as a function's self time is */
    double builtin_time; /* the self time of the builtins that the line called itself */
    double cumulative_time; /* with all callees; once, however often the line is on the stack */
    int64_t samples; /* in which the line was on the stack: tells how sure the times are */
} LineRow;

/* A zeroed LineTable is empty. */
typedef struct {
    LineRow *rows; /* in order of function id, then of line */
    size_t count;
    size_t capacity;
    LineCoverage
        coverage; /* if only partly sampled, the samples also divide the time of the rest */
    bool cut; /* some stacks lack frames, so lines may lack cumulative time */
} LineTable;

/* Fills the empty `table` from `track`, or from all tracks if that is NULL. `exact` is what
 * derive_table gives for the same track with TABLE_BY_FUNCTION.
 * Returns false when memory runs out; free the table either way. */
bool derive_lines(const Profile *profile, const Track *track, const Table *exact, LineTable *table);

/* Likewise, but tells which lines led to `callee`, through any number of calls. Each outermost call
 * of it goes to the nearest frame further up whose function has `eligible[id]`; NULL allows all
 * Python functions. A row has only `samples` and `cumulative_time`: its part of the callee's. */
bool derive_lines_to(const Profile *profile, const Track *track, const Table *exact,
                     FunctionId callee, const bool *eligible, LineTable *table);

/* The rows of one function, of which it stores the number. */
const LineRow *line_table_rows(const LineTable *table, FunctionId function, size_t *count);

void line_table_free(LineTable *table);

/* Of `track`, or of the whole profile if that is NULL. */
LineCoverage profile_line_coverage(const Profile *profile, const Track *track);
