/* A report as plain lists, for the call graph. Their items are described in _native/reports.pyi. */
#pragma once

#include <Python.h>

PyObject *graph_functions(PyObject *module, PyObject *report_data);
PyObject *graph_rows(PyObject *module, PyObject *report_data);
PyObject *graph_edges(PyObject *module, PyObject *report_data);
PyObject *graph_nodes(PyObject *module, PyObject *report_data);
PyObject *graph_lines(PyObject *module, PyObject *report_data);
