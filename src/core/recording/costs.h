/* What recording costs, in ticks: the model behind corrected times. See docs/accuracy.md. */
#pragma once

#include <stdbool.h>

#include "model/functions.h"

typedef enum { ENTRY_PYTHON, ENTRY_RESUME, ENTRY_BUILTIN, ENTRY_KINDS } EntryKind;

/* One call is two events, whose cost lands partly on the callee and partly on the caller. */
typedef struct {
    double callee;
    double caller;
} EntryCost;

/* A zeroed Costs corrects nothing. */
typedef struct {
    EntryCost entries[ENTRY_KINDS];
    double extra_share; /* by which the entries cost more, as the machine was slower */
    double least_share; /* of a measured time that stays, whatever the estimate of its overhead */
    bool may_exceed_time; /* allow negative times, as the `profile` module does */
} Costs;

static inline EntryCost cost_of_entry(const Costs *costs, const Functions *functions,
                                      FunctionId function, bool resumed) {
    EntryCost cost = costs->entries[resumed                                    ? ENTRY_RESUME
                                    : function_is_builtin(functions, function) ? ENTRY_BUILTIN
                                                                               : ENTRY_PYTHON];
    return (EntryCost){cost.callee * (1 + costs->extra_share),
                       cost.caller * (1 + costs->extra_share)};
}
