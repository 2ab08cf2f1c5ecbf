/* everycall._native.classic: the tables behind everycall.pstats. A "table" is flat profile data. */
#include <Python.h>

#include "classic/flatten.h"
#include "classic/totals.h"
#include "cpython/convert.h"
#include "cpython/free_threading.h"
#include "dicts.h"
#include "labels.h"
#include "model/derive.h"
#include "parts.h"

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
    FunctionId *entries = calloc(table->edge_count + 1, sizeof(FunctionId));
    if (!entries) {
        return PyErr_NoMemory();
    }
    size_t entry_count = find_entry_points(&profile->functions, table, entries);
    Totals sums = classic_totals(&profile->functions, table);
    PyObject *result = Py_BuildValue(
        "LLdnN", (long long)sums.calls, (long long)sums.primitive_calls, sums.self_time,
        (Py_ssize_t)sums.name_width, label_list(&profile->functions, entries, entry_count));
    free(entries);
    return result;
}

static PyObject *labels(PyObject *module, PyObject *data) {
    Profile *profile;
    return profile_from_object(data, (void *)&profile) ? list_labels(profile) : NULL;
}

static PyObject *column(PyObject *module, PyObject *arguments) {
    Profile *profile;
    int index;
    return PyArg_ParseTuple(arguments, "O&i", profile_from_object, &profile, &index)
               ? list_column(profile, index)
               : NULL;
}

static PyObject *figures(PyObject *module, PyObject *arguments) {
    Profile *profile;
    PyObject *chosen;
    return PyArg_ParseTuple(arguments, "O&O!", profile_from_object, &profile, &PyTuple_Type,
                            &chosen)
               ? list_figures(profile, chosen)
               : NULL;
}

static PyObject *edges(PyObject *module, PyObject *arguments) {
    Profile *profile;
    PyObject *chosen;
    int callees;
    return PyArg_ParseTuple(arguments, "O&O!p", profile_from_object, &profile, &PyTuple_Type,
                            &chosen, &callees)
               ? list_edges(profile, chosen, callees ? EDGES_BY_CALLER : EDGES_BY_CALLEE)
               : NULL;
}

static PyMethodDef methods[] = {
    {"stats_dict", (PyCFunction)(void (*)(void))stats_dict, METH_VARARGS | METH_KEYWORDS, NULL},
    {"from_dict", from_dict, METH_VARARGS, NULL},
    {"flatten", flatten, METH_VARARGS, NULL},
    {"row_count", row_count, METH_O, NULL},
    {"callers_are_timed", callers_are_timed, METH_O, NULL},
    {"totals", totals, METH_O, NULL},
    {"labels", labels, METH_O, NULL},
    {"column", column, METH_VARARGS, NULL},
    {"figures", figures, METH_VARARGS, NULL},
    {"edges", edges, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef_Slot slots[] = {SERIALISED_MODULE_SLOTS{0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "everycall._native.classic",
                                 .m_methods = methods, .m_slots = slots};

PyMODINIT_FUNC PyInit_classic(void) {
    return PyModuleDef_Init(&definition);
}
