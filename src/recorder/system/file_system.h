/* What the recorder asks the system about files. Paths are text as the model has it. None of these
 * runs Python code or leaves an exception set. */
#pragma once

#include "cpython/compat.h"

#include "model/sources.h"

/* These append a path and return true, or return false. */
bool append_real_path(Buffer *out, Text path);
bool append_library_at(Buffer *out, const void *address); /* the program or library loaded there */

typedef enum { FILE_MISSING, FILE_REGULAR, FILE_LINK } FileKind;

/* Stores the stamp of a regular file. A link is not followed. On Windows, a name in another letter
 * case counts as a link. */
FileKind look_at_file(Text path, Stamp *stamp);

/* Appends a str. Returns false if it is none, or when memory runs out. */
bool append_if_str(Buffer *out, PyObject *string);
