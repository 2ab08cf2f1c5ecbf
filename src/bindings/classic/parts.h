/* Parts of a flat profile's table, so that a report need not make the whole classic dict.
 * Each function returns a new list, or NULL with a Python exception. */
#pragma once

#include <Python.h>

#include "model/adjacency.h"
#include "model/profile.h"

/* The label of every row. */
PyObject *list_labels(const Profile *profile);

/* One figure of every row. `index` is its place in a row of the classic dict, 0 to 3. */
PyObject *list_column(const Profile *profile, int index);

/* For each label in the tuple, the four figures of its row. One without a row gives KeyError. */
PyObject *list_figures(Profile *profile, PyObject *labels);

/* For each label in the tuple, the dict of its edges. One without a row gives KeyError. */
PyObject *list_edges(Profile *profile, PyObject *labels, EdgeGrouping grouping);
