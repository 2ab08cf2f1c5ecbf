/* Finds out what a source file really is, while the program's working folder and modules are there
 * to tell. A library's file costs one system call. No Python code runs. */
#pragma once

#include "cpython/compat.h"

#include "model/functions.h"

/* A zeroed RealFolders is empty. */
typedef struct {
    StringPool paths;
    KeyMap real; /* by an absolute folder as it was written */
} RealFolders;

void real_folders_free(RealFolders *folders);

/* Adds the source of a code object's `file` to `functions`. Returns NO_SOURCE for what is no path,
 * such as "<string>", and when memory runs out. */
SourceId source_of_file(Functions *functions, RealFolders *folders, PyObject *file);

/* The code that was given with `-c` has the file "<string>", as has what libraries make with exec.
 * This keeps its code object, so that it and its functions can be told from those. */
void source_note_command(PyObject *code);

/* The source `command` for such code, and NO_SOURCE for any other. */
SourceId source_of_command(Functions *functions, const PyCodeObject *code);

/* Appends the name of the module that a file holds, by the packages that it lies in. */
void append_module_by_folders(Buffer *out, Text path, Text stem);

/* The module of that name in sys.modules: borrowed, or NULL with no exception set. */
PyObject *imported_module(Text name);
