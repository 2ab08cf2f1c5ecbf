#include "entries.h"

#include "cpython/convert.h"
#include "model/derive.h"
#include "recorder/functions/registry.h"

static PyStructSequence_Field fields[] = {
    {"code", "the code object, or a builtin's label"},
    {"callcount", "calls and resumes"},
    {"reccallcount", "how many of those were recursive"},
    {"totaltime", "seconds, with callees"},
    {"inlinetime", "seconds, without callees"},
    {"calls", "a subentry for each callee, or None"},
    {NULL, NULL},
};

enum { CODE, CALLS = 5, ENTRY_FIELDS = 6, SUBENTRY_FIELDS = 5 };

static PyTypeObject *entry_type;
static PyTypeObject *subentry_type;

bool entries_init(void) {
    static PyStructSequence_Field subentry_fields[SUBENTRY_FIELDS + 1];
    static PyStructSequence_Desc entry = {"everycall.profiler_entry", NULL, fields, ENTRY_FIELDS};
    static PyStructSequence_Desc subentry = {"everycall.profiler_subentry", NULL, subentry_fields,
                                             SUBENTRY_FIELDS};
    if (!subentry_type) {
        memcpy(subentry_fields, fields, SUBENTRY_FIELDS * sizeof *fields);
        entry_type = PyStructSequence_NewType(&entry);
        subentry_type = entry_type ? PyStructSequence_NewType(&subentry) : NULL;
    }
    return subentry_type != NULL;
}

/* The recorder holds no code objects, so one that is gone gets an empty stand-in. */
static PyObject *stand_in_code(const Functions *functions, FunctionId function) {
    PyObject *changes =
        Py_BuildValue("{sNsNsN}", "co_filename", text_to_str(function_file(functions, function)),
                      "co_name", text_to_str(function_name(functions, function)), "co_qualname",
                      text_to_str(function_qualified_name(functions, function)));
    PyCodeObject *empty =
        changes ? PyCode_NewEmpty("", "", (int)functions->items[function].line) : NULL;
    PyObject *replace = empty ? PyObject_GetAttrString((PyObject *)empty, "replace") : NULL;
    PyObject *code = replace ? PyObject_VectorcallDict(replace, NULL, 0, changes) : NULL;
    Py_XDECREF(replace);
    Py_XDECREF(empty);
    Py_XDECREF(changes);
    return code;
}

static PyObject *code_of(const Functions *functions, FunctionId function) {
    if (function_is_builtin(functions, function)) {
        return text_to_str(function_name(functions, function));
    }
    PyObject *code = registry_live_code(functions, function);
    return code ? code : stand_in_code(functions, function);
}

/* Steals `code`. */
static PyObject *new_entry(PyTypeObject *type, PyObject *code, const Figures *figures) {
    long long calls = figures->calls + figures->resumes;
    long long recursive = calls - figures->primitive_calls - figures->primitive_resumes;
    return type == entry_type
               ? PyObject_CallFunction((PyObject *)type, "((NLLddO))", code, calls, recursive,
                                       figures->cumulative_time, figures->self_time, Py_None)
               : PyObject_CallFunction((PyObject *)type, "((NLLdd))", code, calls, recursive,
                                       figures->cumulative_time, figures->self_time);
}

static bool add_subentry(PyObject *entries, const Table *table, const Edge *edge) {
    PyObject *caller = PyList_GET_ITEM(entries, table_find_row(table, edge->caller) - table->rows);
    PyObject *callee = PyList_GET_ITEM(entries, table_find_row(table, edge->callee) - table->rows);
    PyObject *calls = PyStructSequence_GetItem(caller, CALLS);
    if (Py_IsNone(calls)) {
        calls = PyList_New(0);
        if (!calls) {
            return false;
        }
        PyStructSequence_SetItem(caller, CALLS, calls);
        Py_DECREF(Py_None);
    }
    PyObject *subentry =
        new_entry(subentry_type, Py_NewRef(PyStructSequence_GetItem(callee, CODE)), &edge->figures);
    bool ok = subentry && PyList_Append(calls, subentry) == 0;
    Py_XDECREF(subentry);
    return ok;
}

PyObject *entries_from_profile(const Profile *profile, bool subcalls) {
    Table table = {0};
    PyObject *entries =
        derive_table(profile, NULL, TABLE_CLASSIC, &table) ? PyList_New(0) : PyErr_NoMemory();
    for (size_t at = 0; entries && at < table.row_count; at++) {
        const Row *row = &table.rows[at];
        PyObject *entry =
            new_entry(entry_type, code_of(&profile->functions, row->function), &row->figures);
        if (!entry || PyList_Append(entries, entry) < 0) {
            Py_CLEAR(entries);
        }
        Py_XDECREF(entry);
    }
    for (size_t at = 0; entries && subcalls && at < table.edge_count; at++) {
        if (!add_subentry(entries, &table, &table.edges[at])) {
            Py_CLEAR(entries);
        }
    }
    table_free(&table);
    return entries;
}
