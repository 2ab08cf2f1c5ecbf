/* Stand-ins for built-in functions such as os.fork, which let the runner act around them.
 * A stand-in is a built-in function with the name and the module of the original, so it adds no
 * frame to a traceback and has the original's row in the profile. */
#pragma once

#include <Python.h>

/* The hooks run unrecorded; None stands for no hook. An exception of theirs goes to the caller.
 * `before(arguments, keywords)` may return a tuple to take the place of the arguments.
 * `after()` runs when the original has succeeded.
 * With `forks`, the watcher is paused while the original runs, and `after` runs only in the child.
 * With `sheltered`, `before` runs as watcher_call_sheltered describes, and its result is unused. */
typedef struct {
    PyObject *before;
    PyObject *after;
    int forks;
    int sheltered;
} Hooks;

/* `original` must be a built-in function. */
PyObject *wrapper_new(PyObject *original, Hooks hooks);
