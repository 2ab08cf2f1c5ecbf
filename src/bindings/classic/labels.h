/* Labels as Python sees them: (file, line, name) tuples. Failures set a Python exception. */
#pragma once

#include <Python.h>

#include "model/functions.h"

/* Makes each tuple and each str once. Set `functions`, and zero the rest. */
typedef struct {
    const Functions *functions;
    PyObject **objects; /* by function id, then by string id */
    size_t function_count; /* fixed at first use: a finalizer may let another thread add more */
    size_t object_count;
} LabelMaker;

/* Returns a reference borrowed from `maker`, or NULL. */
PyObject *label_object(LabelMaker *maker, FunctionId id);

void label_maker_free(LabelMaker *maker);

/* Returns a new list of the labels of `ids`, or NULL. */
PyObject *label_list(const Functions *functions, const FunctionId *ids, size_t count);

/* Finds or adds the function that has this label. Returns NO_FUNCTION on failure. */
FunctionId intern_label_object(Functions *functions, PyObject *label);
