/* The opaque object that Python knows as ReportData: a Report, and the profile that it borrows. */
#pragma once

#include <Python.h>

#include "analysis/report.h"

/* Keeps the ProfileData `data` alive, and stores a zeroed Report for the caller to open. */
PyObject *new_report_object(PyObject *data, Report **report);

/* A converter for the "O&" format: stores the borrowed Report, or NULL for None. */
int optional_report_from_object(PyObject *object, void *report_address);

/* The same, but refuses None. */
int report_from_object(PyObject *object, void *report_address);

/* What _native/reports.pyi calls a Place. */
PyObject *describe_place(const Report *report, FunctionId function);
