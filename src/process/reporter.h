/* Prints the main process's report after SIGTERM. Reports need Python, which a thread of ours must
 * not run in the program's process, so a new interpreter prints it. Windows has none. */
#pragma once

#include <Python.h>

#include "model/profile.h"

/* Takes a list of bytes, which must last: a command that reads a profile on its standard input.
 * It will get the environment as that is now. Returns false with an exception set. */
bool reporter_prepare(PyObject *command);

/* Needs no GIL. Unless `waits`, the report appears once this process has ended. Returns false if
 * there will be none. */
bool reporter_run(const Profile *profile, bool waits);

/* The entries of the process's environment, as a list of bytes. */
PyObject *environment_entries(void);
