/* From a profile and the filters of a request to a report. See _native/reports.pyi. */
#pragma once

#include <Python.h>

PyObject *narrow(PyObject *module, PyObject *arguments);
PyObject *analyse(PyObject *module, PyObject *arguments);
PyObject *analyse_track(PyObject *module, PyObject *arguments);
