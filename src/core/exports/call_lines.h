/* The lines from which each function was seen to call each other one. */
#pragma once

#include "model/profile.h"

typedef struct {
    FunctionId caller;
    FunctionId callee;
    uint32_t line;
    double ticks; /* sampled in the callee and below; good only for comparing lines */
} CallLine;

/* A zeroed one is empty. */
typedef struct {
    CallLine *items; /* by caller, callee and line */
    size_t count;
    size_t capacity;
    KeyMap starts; /* by caller and callee */
} CallLines;

/* Returns false when memory runs out; free `lines` either way. */
bool call_lines_build(const Profile *profile, CallLines *lines);

/* Stores their number. */
const CallLine *call_lines_of(const CallLines *lines, FunctionId caller, FunctionId callee,
                              size_t *count);

void call_lines_free(CallLines *lines);
