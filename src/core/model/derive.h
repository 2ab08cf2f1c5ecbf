/* Derives the flat table from a profile's call trees. */
#pragma once

#include <stdbool.h>

#include "model/profile.h"
#include "model/table.h"

typedef enum {
    /* A row for each function, with calls and resumes apart. */
    TABLE_BY_FUNCTION,
    /* The pstats table: a row for each label, with resumes counted as calls. Functions that share
     * a label add up, but time that one spends inside another is cumulative only once.
     * It has no row for the collector. */
    TABLE_CLASSIC,
} TableKind;

/* Fills the empty `table` with the corrected figures of `track`, or, if that is NULL, of all
 * tracks and the stackless part. The ids are those of `profile->functions`.
 * Returns false when memory runs out; free the table either way. */
bool derive_table(const Profile *profile, const Track *track, TableKind kind, Table *table);
