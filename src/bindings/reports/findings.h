/* The worded findings of a report, as _native/reports.pyi describes them. */
#pragma once

#include <Python.h>

PyObject *list_findings(PyObject *module, PyObject *arguments);
