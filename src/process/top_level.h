/* Runs a program as the interpreter runs its main one: with no frame beneath it, with the whole
 * recursion limit, and with the same traceback and exit status.
 *
 * `start` is called just before the program. Both functions always return NULL with SystemExit
 * set, unless the program could not be started. */
#pragma once

#include <Python.h>

PyObject *top_level_run_source(PyObject *start, PyObject *path, PyObject *globals);
PyObject *top_level_call(PyObject *start, PyObject *function, PyObject *arguments);

/* Makes `status` the exit status of the process, once the interpreter has shut down. */
void top_level_replace_status(int status);
