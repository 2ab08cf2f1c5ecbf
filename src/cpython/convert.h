/* Conversions between Python objects and the core's values, for every extension module.
 * Each returns NULL or false with a Python exception set. */
#pragma once

#include <Python.h>

#include "base/buffer.h"
#include "model/profile.h"

PyObject *text_to_str(Text text);

/* Appends a str to `buffer` in the core's encoding. */
bool append_str(Buffer *buffer, PyObject *string);

/* These free the buffer. A failed one gives MemoryError. */
PyObject *buffer_to_str(Buffer *buffer);
PyObject *buffer_to_bytes(Buffer *buffer);

/* Wraps `profile` in the opaque object that Python knows as ProfileData, which then owns it.
 * A NULL profile gives MemoryError. */
PyObject *profile_to_object(Profile *profile);

/* A converter for the "O&" format: stores the borrowed Profile of a ProfileData. */
int profile_from_object(PyObject *object, void *profile_address);

/* Adds (key, value), both str, to the facts. */
bool add_fact_objects(Profile *profile, PyObject *key, PyObject *value);

/* A list of what `describe` returns for each index below `count`. */
PyObject *list_of(const void *context, size_t count, PyObject *(*describe)(const void *, size_t));
