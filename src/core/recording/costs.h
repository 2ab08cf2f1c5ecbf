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
    /* The share of a Python function's remaining time that is due to the interpreter running
     * bytecode more slowly under the hook. */
    double bytecode_share;
    bool may_exceed_time; /* allow negative times, as the `profile` module does */
} Costs;

static inline const EntryCost *costs_of_call(const Costs *costs, const Functions *functions,
                                             FunctionId function) {
    return &costs->entries[function_is_builtin(functions, function) ? ENTRY_BUILTIN : ENTRY_PYTHON];
}
