/* Library functions whose calls people count: queries, requests, new processes and the like. */
#pragma once

#include "naming/names.h"

typedef struct {
    const char *verb; /* "made" */
    const char *things; /* "database queries" */
    /* The least share that these functions must have of the library calls around them, for those
     * calls to be described by them. An ORM does far more work around a query than in it. */
    double least_share;
    bool counts_resumes; /* it is a generator, which does the work once for each item */
} Operation;

/* Returns NULL for any other function. */
const Operation *operation_of(const Names *names, FunctionId function);
