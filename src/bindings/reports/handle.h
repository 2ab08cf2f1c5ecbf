/* The opaque object that Python knows as ReportData: a Report, and the profile that it borrows. */
#pragma once

#include <Python.h>

#include "analysis/report.h"

/* open_report(data, track): `track` is an index, or -1 for the whole profile. */
PyObject *open_report(PyObject *module, PyObject *arguments);

/* A converter for the "O&" format: stores the borrowed Report, or NULL for None. */
int optional_report_from_object(PyObject *object, void *report_address);

/* The same, but refuses None. */
int report_from_object(PyObject *object, void *report_address);
