/* Pairs the functions of two profiles, although lines, install prefixes and addresses moved. */
#pragma once

#include "model/functions.h"
#include "naming/names.h"

/* Each function has at most one partner. NO_FUNCTION stands for none. */
typedef struct {
    FunctionId *new_of_old; /* by the id of an old function */
    FunctionId *old_of_new; /* by the id of a new function */
} Matches;

/* Returns false when memory runs out; free `matches` either way. */
bool matches_build(const Functions *old_functions, const Names *old_names,
                   const Functions *new_functions, const Names *new_names, Matches *matches);

void matches_free(Matches *matches);
