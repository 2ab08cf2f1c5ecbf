/* What a request keeps of a profile, and the one step from a profile that was read to a report. */
#pragma once

#include "analysis/report.h"

/* Chooses functions by their names in our own reports. A zeroed Selector was not given. */
typedef struct {
    bool (*selects)(void *context, Text name, Text file);
    void *context;
} Selector;

typedef struct {
    Selector focus; /* keeps only what ran inside these */
    Selector ignore; /* leaves out what ran inside these */
    Selector match; /* lists only these, and changes no figure */
} Filters;

/* Prunes `profile` by the focus and by what is ignored. `focus_found` becomes false if a focus was
 * given and selects nothing. Returns false when memory runs out. */
bool filters_narrow(const Filters *filters, Profile *profile, bool *focus_found);

/* Narrows `profile` likewise, and opens the report on all that is left. Returns false when memory
 * runs out; close the report either way. */
bool filters_analyse(const Filters *filters, Profile *profile, bool *focus_found, Report *report);
