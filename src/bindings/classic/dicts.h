/* The classic dict, {label: (primitive calls, calls, self time, cumulative time, callers)}.
 * Failures set a Python exception. */
#pragma once

#include <Python.h>

#include "labels.h"
#include "model/profile.h"

/* Without `callers`, each row has an empty dict of them. */
PyObject *table_to_dict(const Functions *functions, const Table *table, bool callers);

/* Puts `edge` into a dict of callers or callees, under the label of `other`. */
bool set_edge_item(PyObject *dict, LabelMaker *labels, FunctionId other, const Edge *edge);

/* Fills the stackless part of `profile`. What a table cannot hold, such as a fraction of a call,
 * gives TypeError or OverflowError. Runs no Python code. */
bool add_dict(Profile *profile, PyObject *dict);
