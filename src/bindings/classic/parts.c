#include "parts.h"

#include "dicts.h"
#include "labels.h"

/* Takes over the reference to `item`. If that is NULL, or cannot be added, it clears `*list`. */
static void append(PyObject **list, PyObject *item) {
    if (!item || PyList_Append(*list, item) < 0) {
        Py_CLEAR(*list);
    }
    Py_XDECREF(item);
}

PyObject *list_labels(const Profile *profile) {
    const Table *table = &profile->stackless;
    size_t count = table->row_count;
    FunctionId *ids = calloc(count + 1, sizeof(FunctionId));
    if (!ids) {
        return PyErr_NoMemory();
    }
    for (size_t at = 0; at < count; at++) {
        ids[at] = table->rows[at].function;
    }
    PyObject *list = label_list(&profile->functions, ids, count);
    free(ids);
    return list;
}

static PyObject *figure_object(Figures figures, int index) {
    switch (index) {
    case 0:
        return PyLong_FromLongLong(figures.primitive_calls);
    case 1:
        return PyLong_FromLongLong(figures.calls);
    case 2:
        return PyFloat_FromDouble(figures.self_time);
    case 3:
        return PyFloat_FromDouble(figures.cumulative_time);
    default:
        return PyErr_Format(PyExc_IndexError, "a row has no figure %d", index);
    }
}

PyObject *list_column(const Profile *profile, int index) {
    PyObject *list = PyList_New(0);
    for (size_t at = 0; list && at < profile->stackless.row_count; at++) {
        append(&list, figure_object(profile->stackless.rows[at].figures, index));
    }
    return list;
}

static const Row *find_row(Profile *profile, PyObject *label) {
    FunctionId id = intern_label_object(&profile->functions, label);
    const Row *row = id == NO_FUNCTION ? NULL : table_find_row(&profile->stackless, id);
    if (!row && !PyErr_Occurred()) {
        PyErr_Format(PyExc_KeyError, "%R", label);
    }
    return row;
}

static PyObject *figures_object(Figures figures) {
    return Py_BuildValue("LLdd", (long long)figures.primitive_calls, (long long)figures.calls,
                         figures.self_time, figures.cumulative_time);
}

PyObject *list_figures(Profile *profile, PyObject *labels) {
    PyObject *list = PyList_New(0);
    for (Py_ssize_t at = 0; list && at < PyTuple_GET_SIZE(labels); at++) {
        const Row *row = find_row(profile, PyTuple_GET_ITEM(labels, at));
        append(&list, row ? figures_object(row->figures) : NULL);
    }
    return list;
}

static PyObject *edges_object(LabelMaker *maker, const Adjacency *adjacency, FunctionId function) {
    PyObject *dict = PyDict_New();
    size_t end = adjacency->starts[function + 1];
    for (size_t at = adjacency->starts[function]; dict && at < end; at++) {
        const Edge *edge = adjacency->edges[at];
        FunctionId other = edge->caller == function ? edge->callee : edge->caller;
        if (!set_edge_item(dict, maker, other, edge)) {
            Py_CLEAR(dict);
        }
    }
    return dict;
}

PyObject *list_edges(Profile *profile, PyObject *labels, EdgeGrouping grouping) {
    LabelMaker maker = {.functions = &profile->functions};
    Adjacency adjacency = {0};
    bool ok = adjacency_build(&profile->stackless, profile->functions.count, grouping, &adjacency);
    PyObject *list = ok ? PyList_New(0) : PyErr_NoMemory();
    for (Py_ssize_t at = 0; list && at < PyTuple_GET_SIZE(labels); at++) {
        const Row *row = find_row(profile, PyTuple_GET_ITEM(labels, at));
        append(&list, row ? edges_object(&maker, &adjacency, row->function) : NULL);
    }
    adjacency_free(&adjacency);
    label_maker_free(&maker);
    return list;
}
