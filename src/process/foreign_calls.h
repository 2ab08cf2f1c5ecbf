/* Pauses the watcher while the program calls libc's unshare or setns through ctypes. Both fail in
 * a process that has a second thread. */
#pragma once

#include <Python.h>

/* Takes `_ctypes.CFuncPtr`, before it has subclasses. Does nothing but on Linux. */
void foreign_calls_watch(PyTypeObject *function_type);
