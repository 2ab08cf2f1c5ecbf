/* Keeps the profiler's own Python code out of the profile. */
#pragma once

#include <Python.h>

/* As PyObject_Call, but no profiler, tracer or debugger sees the call or anything inside it. */
PyObject *call_unrecorded(PyObject *function, PyObject *arguments, PyObject *keywords);
