/* everycall._native.classic: the work of everycall.pstats. A "table" is flat profile data. */
#include <Python.h>

#include "classic/flatten.h"
#include "classic/listing.h"
#include "classic/sort.h"
#include "classic/totals.h"
#include "cpython/convert.h"
#include "dicts.h"
#include "labels.h"
#include "model/derive.h"

static PyObject *stats_dict(PyObject *module, PyObject *arguments, PyObject *keywords) {
    static char *names[] = {"data", "callers", NULL};
    Profile *profile;
    int callers = 1;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "O&|$p", names, profile_from_object,
                                     &profile, &callers)) {
        return NULL;
    }
    Table table = {0};
    PyObject *dict = derive_table(profile, NULL, TABLE_CLASSIC, &table)
                         ? table_to_dict(&profile->functions, &table, callers)
                         : PyErr_NoMemory();
    table_free(&table);
    return dict;
}

static PyObject *from_dict(PyObject *module, PyObject *arguments) {
    PyObject *dict;
    int sampled;
    if (!PyArg_ParseTuple(arguments, "Op", &dict, &sampled)) {
        return NULL;
    }
    Profile *profile = profile_new();
    if (profile) {
        profile->sampled = sampled;
        if (!add_dict(profile, dict)) {
            profile_free(profile);
            return NULL;
        }
    }
    return profile_to_object(profile);
}

static PyObject *flatten(PyObject *module, PyObject *arguments) {
    Profile *profile;
    const char *separators = "";
    if (!PyArg_ParseTuple(arguments, "O&|s", profile_from_object, &profile, &separators)) {
        return NULL;
    }
    Profile *flat = profile_new();
    if (flat && !classic_flatten(profile, separators, flat)) {
        profile_free(flat);
        flat = NULL;
    }
    return profile_to_object(flat);
}

static PyObject *row_count(PyObject *module, PyObject *data) {
    Profile *profile;
    return profile_from_object(data, (void *)&profile)
               ? PyLong_FromSize_t(profile->stackless.row_count)
               : NULL;
}

static PyObject *callers_are_timed(PyObject *module, PyObject *data) {
    Profile *profile;
    return profile_from_object(data, (void *)&profile)
               ? PyBool_FromLong(first_caller_is_timed(&profile->stackless))
               : NULL;
}

static PyObject *totals(PyObject *module, PyObject *data) {
    Profile *profile;
    if (!profile_from_object(data, (void *)&profile)) {
        return NULL;
    }
    const Table *table = &profile->stackless;
    FunctionId *entries = PyMem_New(FunctionId, table->edge_count + 1);
    if (!entries) {
        return PyErr_NoMemory();
    }
    size_t entry_count = find_entry_points(&profile->functions, table, entries);
    Totals sums = classic_totals(&profile->functions, table);
    PyObject *result = Py_BuildValue(
        "LLdnN", (long long)sums.calls, (long long)sums.primitive_calls, sums.self_time,
        (Py_ssize_t)sums.name_width, label_list(&profile->functions, entries, entry_count));
    PyMem_Free(entries);
    return result;
}

static PyObject *sorted_labels(PyObject *module, PyObject *arguments) {
    Profile *profile;
    PyObject *order;
    if (!PyArg_ParseTuple(arguments, "O&O!", profile_from_object, &profile, &PyTuple_Type,
                          &order)) {
        return NULL;
    }
    /* A second look at a column decides nothing, so there are never more fields than columns. */
    SortField fields[CLASSIC_COLUMNS];
    bool seen[CLASSIC_COLUMNS] = {0};
    size_t field_count = 0;
    for (Py_ssize_t at = 0; at < PyTuple_GET_SIZE(order); at++) {
        int column;
        int direction;
        if (!PyArg_Parse(PyTuple_GET_ITEM(order, at), "(ii)", &column, &direction)) {
            return NULL;
        }
        if (column < 0 || column >= CLASSIC_COLUMNS) {
            return PyErr_Format(PyExc_IndexError, "there is no column %d to sort by", column);
        }
        if (!seen[column]) {
            seen[column] = true;
            fields[field_count++] = (SortField){(ClassicColumn)column, direction < 0};
        }
    }
    const Table *table = &profile->stackless;
    size_t count = table->row_count;
    FunctionId *ids = PyMem_New(FunctionId, count + 1);
    for (size_t at = 0; ids && at < count; at++) {
        ids[at] = table->rows[at].function;
    }
    PyObject *labels =
        ids && classic_sort(&profile->functions, table, fields, field_count, ids, count)
            ? label_list(&profile->functions, ids, count)
            : PyErr_NoMemory();
    PyMem_Free(ids);
    return labels;
}

/* Free `listing->listed` with PyMem_Free, also after a failure. */
static bool make_listing(Profile *profile, PyObject *labels, Listing *listing) {
    size_t count = (size_t)PyTuple_GET_SIZE(labels);
    FunctionId *ids = PyMem_New(FunctionId, count + 1);
    *listing = (Listing){&profile->functions, &profile->stackless, ids, count};
    if (!ids) {
        PyErr_NoMemory();
        return false;
    }
    for (size_t at = 0; at < count; at++) {
        PyObject *label = PyTuple_GET_ITEM(labels, (Py_ssize_t)at);
        ids[at] = intern_label_object(&profile->functions, label);
        if (ids[at] == NO_FUNCTION) {
            return false;
        }
        if (!table_find_row(listing->table, ids[at])) {
            PyErr_Format(PyExc_KeyError, "%R", label);
            return false;
        }
    }
    return true;
}

static PyObject *lines(PyObject *module, PyObject *arguments) {
    Profile *profile;
    PyObject *labels;
    const char *arrow = NULL;
    Py_ssize_t width = 0;
    if (!PyArg_ParseTuple(arguments, "O&O!|sn", profile_from_object, &profile, &PyTuple_Type,
                          &labels, &arrow, &width)) {
        return NULL;
    }
    Listing listing;
    Buffer out = {0};
    bool ok = make_listing(profile, labels, &listing);
    if (ok && arrow) {
        append_edge_lines(&out, &listing, arrow[0] == '<' ? EDGES_BY_CALLEE : EDGES_BY_CALLER,
                          width > 0 ? (size_t)width : 0);
    } else if (ok) {
        append_row_lines(&out, &listing);
    }
    PyMem_Free((void *)listing.listed);
    return ok ? buffer_to_str(&out) : NULL;
}

static PyMethodDef methods[] = {
    {"stats_dict", (PyCFunction)(void (*)(void))stats_dict, METH_VARARGS | METH_KEYWORDS, NULL},
    {"from_dict", from_dict, METH_VARARGS, NULL},
    {"flatten", flatten, METH_VARARGS, NULL},
    {"row_count", row_count, METH_O, NULL},
    {"callers_are_timed", callers_are_timed, METH_O, NULL},
    {"totals", totals, METH_O, NULL},
    {"sorted_labels", sorted_labels, METH_VARARGS, NULL},
    {"lines", lines, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "everycall._native.classic",
                                 .m_methods = methods};

PyMODINIT_FUNC PyInit_classic(void) {
    return PyModuleDef_Init(&definition);
}
