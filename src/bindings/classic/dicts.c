#include "dicts.h"

enum { EDGE_SIZE = 4, ROW_SIZE = 5, ROW_CALLERS = 4 };

/* Takes over the reference to `value`, which may be NULL after a failure. */
static bool set_item(PyObject *dict, LabelMaker *labels, FunctionId id, PyObject *value) {
    PyObject *key = value ? label_object(labels, id) : NULL;
    bool ok = key && PyDict_SetItem(dict, key, value) == 0;
    Py_XDECREF(value);
    return ok;
}

static PyObject *row_object(Figures figures) {
    return Py_BuildValue("LLddN", (long long)figures.primitive_calls, (long long)figures.calls,
                         figures.self_time, figures.cumulative_time, PyDict_New());
}

static PyObject *edge_object(const Edge *edge) {
    Figures figures = edge->figures;
    return edge->count_only
               ? PyLong_FromLongLong(figures.calls)
               : Py_BuildValue("LLdd", (long long)figures.calls, (long long)figures.primitive_calls,
                               figures.self_time, figures.cumulative_time);
}

bool set_edge_item(PyObject *dict, LabelMaker *labels, FunctionId other, const Edge *edge) {
    return set_item(dict, labels, other, edge_object(edge));
}

static bool set_edge(PyObject *dict, LabelMaker *labels, const Edge *edge) {
    PyObject *callee = label_object(labels, edge->callee);
    PyObject *row = callee ? PyDict_GetItemWithError(dict, callee) : NULL;
    return row ? set_edge_item(PyTuple_GET_ITEM(row, ROW_CALLERS), labels, edge->caller, edge)
               : !PyErr_Occurred();
}

PyObject *table_to_dict(const Functions *functions, const Table *table, bool callers) {
    LabelMaker labels = {.functions = functions};
    PyObject *dict = PyDict_New();
    bool ok = dict != NULL;
    for (size_t at = 0; ok && at < table->row_count; at++) {
        ok = set_item(dict, &labels, table->rows[at].function, row_object(table->rows[at].figures));
    }
    for (size_t at = 0; ok && callers && at < table->edge_count; at++) {
        ok = set_edge(dict, &labels, &table->edges[at]);
    }
    label_maker_free(&labels);
    if (!ok) {
        Py_CLEAR(dict);
    }
    return dict;
}

static bool expect(bool found, const char *what) {
    if (!found) {
        PyErr_Format(PyExc_TypeError, "expected %s", what);
    }
    return found;
}

static bool read_count(PyObject *object, int64_t *count) {
    if (!expect(PyLong_Check(object), "a whole number of calls")) {
        return false;
    }
    *count = PyLong_AsLongLong(object);
    return *count != -1 || !PyErr_Occurred();
}

static bool read_time(PyObject *object, double *seconds) {
    if (!expect(PyFloat_Check(object) || PyLong_Check(object), "a number of seconds")) {
        return false;
    }
    *seconds = PyFloat_Check(object) ? PyFloat_AS_DOUBLE(object) : PyLong_AsDouble(object);
    return *seconds != -1 || !PyErr_Occurred();
}

/* A row has its primitive calls first, and an edge has them second. */
static bool read_figures(PyObject *tuple, Py_ssize_t size, Figures *figures) {
    bool is_row = size == ROW_SIZE;
    return expect(PyTuple_Check(tuple) && PyTuple_GET_SIZE(tuple) == size,
                  "a tuple of two counts and two times") &&
           read_count(PyTuple_GET_ITEM(tuple, is_row), &figures->calls) &&
           read_count(PyTuple_GET_ITEM(tuple, !is_row), &figures->primitive_calls) &&
           read_time(PyTuple_GET_ITEM(tuple, 2), &figures->self_time) &&
           read_time(PyTuple_GET_ITEM(tuple, 3), &figures->cumulative_time);
}

static bool add_callers(Profile *profile, FunctionId callee, PyObject *callers) {
    bool ok = expect(PyDict_Check(callers), "a dict of callers");
    PyObject *key;
    PyObject *value;
    for (Py_ssize_t at = 0; ok && PyDict_Next(callers, &at, &key, &value);) {
        FunctionId caller = intern_label_object(&profile->functions, key);
        Edge *edge = caller == NO_FUNCTION ? NULL : table_edge(&profile->stackless, caller, callee);
        if (!edge) {
            return false;
        }
        edge->count_only = PyLong_Check(value);
        ok = edge->count_only ? read_count(value, &edge->figures.calls)
                              : read_figures(value, EDGE_SIZE, &edge->figures);
    }
    return ok;
}

bool add_dict(Profile *profile, PyObject *dict) {
    bool ok = expect(PyDict_Check(dict), "a dict of functions");
    PyObject *key;
    PyObject *value;
    for (Py_ssize_t at = 0; ok && PyDict_Next(dict, &at, &key, &value);) {
        FunctionId function = intern_label_object(&profile->functions, key);
        Row *row = function == NO_FUNCTION ? NULL : table_row(&profile->stackless, function);
        ok = row && read_figures(value, ROW_SIZE, &row->figures) &&
             add_callers(profile, function, PyTuple_GET_ITEM(value, ROW_CALLERS));
    }
    if (!ok && !PyErr_Occurred()) {
        PyErr_NoMemory();
    }
    return ok;
}
