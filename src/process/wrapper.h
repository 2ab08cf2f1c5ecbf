/* Stand-ins for built-in functions such as os.fork, which let the runner act around them.
 * A stand-in is a built-in function with the name and the module of the original, so it adds no
 * frame to a traceback and has the original's row in the profile. */
#pragma once

#include <Python.h>

/* The hooks run unrecorded; None stands for no hook. An exception of theirs goes to the caller.
 * `before(arguments, keywords)` may return a tuple to take the place of the arguments.
 * `after()` runs when the original has succeeded.
 * With `alone`, the watcher is paused while the original runs. `forks` implies that, tells the
 * saver of the child, and has `after` run only there.
 * With `sets_sigterm`, the original runs as watcher_lend_sigterm describes. */
typedef struct {
    PyObject *before;
    PyObject *after;
    int alone;
    int forks;
    int sets_sigterm;
} Hooks;

/* `original` must be a built-in function. */
PyObject *wrapper_new(PyObject *original, Hooks hooks);
