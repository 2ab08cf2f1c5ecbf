/* Finds the calls in a code object, and how deep the stack is at each. */
#pragma once

#include "cpython/compat.h"

typedef struct {
    uint32_t offset; /* in units of two bytes */
    uint32_t slot; /* of the frame: where the call's part of the stack begins */
    bool has_star;
} CodeCall;

typedef struct {
    size_t count;
    CodeCall items[]; /* by offset */
} CodeCalls;

/* Returns NULL when memory runs out, perhaps with an exception set. The caller frees the result. */
CodeCalls *code_find_calls(PyCodeObject *code);
