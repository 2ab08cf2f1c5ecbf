/* Runs one view of reports/views.h. The arguments are described in _native/reports.pyi. */
#pragma once

#include <Python.h>

PyObject *render(PyObject *module, PyObject *arguments, PyObject *keywords);
