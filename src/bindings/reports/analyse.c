#include "analyse.h"

#include "analysis/filters.h"
#include "cpython/convert.h"
#include "handle.h"
#include "model/line_table.h"
#include "naming/builtins.h"

/* After one call has raised, the others select nothing, and the exception stays set. */
static bool ask_selector(void *callable, Text name, Text file) {
    if (PyErr_Occurred()) {
        return false;
    }
    PyObject *result = PyObject_CallFunction(callable, "NN", text_to_str(name), text_to_str(file));
    bool selected = result == Py_True;
    Py_XDECREF(result);
    return selected;
}

static bool call_selector(void *callable, Text name, Text file) {
    bool selected = ask_selector(callable, name, file);
    Buffer other = {0};
    for (size_t cursor = 0; !selected && text_equals(file, text_of("~")) &&
                            append_next_private_name(&other, name, &cursor);
         other.length = 0) {
        selected = ask_selector(callable, buffer_text(&other), file);
    }
    buffer_free(&other);
    return selected;
}

static int selector_from_object(PyObject *object, void *selector) {
    *(Selector *)selector = Py_IsNone(object) ? (Selector){0} : (Selector){call_selector, object};
    return 1;
}

static bool succeeded(bool had_memory) {
    if (!had_memory && !PyErr_Occurred()) {
        PyErr_NoMemory();
    }
    return !PyErr_Occurred();
}

PyObject *narrow(PyObject *module, PyObject *arguments) {
    Profile *profile;
    Filters filters = {0};
    bool focus_found = false;
    return PyArg_ParseTuple(arguments, "O&O&O&", profile_from_object, &profile,
                            selector_from_object, &filters.focus, selector_from_object,
                            &filters.ignore) &&
                   succeeded(filters_narrow(&filters, profile, &focus_found))
               ? PyBool_FromLong(focus_found)
               : NULL;
}

static PyObject *describe_totals(const Report *report) {
    return Py_BuildValue(
        "{sdsdsdsNsLsnsNsNsNsN}", "total_time", report->total_time, "run_time", report->run_time,
        "removed_time", report->removed_time, "calls",
        report->calls < 0 ? Py_NewRef(Py_None) : PyLong_FromLongLong(report->calls), "resumes",
        (long long)report->resumes, "functions", (Py_ssize_t)report->table.row_count, "sampled",
        PyBool_FromLong(report->profile.sampled), "has_stacks",
        PyBool_FromLong(report->profile.stackless.row_count == 0), "stacks_cut",
        PyBool_FromLong(report->cut), "blocked_time",
        report->blocking_measured ? PyFloat_FromDouble(report->blocked_time) : Py_NewRef(Py_None));
}

static bool lists_any(const Report *report) {
    bool found = !report->listed;
    for (FunctionId id = 0; !found && id < report->names.count; id++) {
        found = report->listed[id];
    }
    return found;
}

/* Takes the reference to `handle`. */
static PyObject *describe_analysis(PyObject *handle, const Report *report, bool had_memory,
                                   bool focus_found) {
    static const char *const COVERAGES[LINE_COVERAGE_KINDS] = {"none", "some", "all"};
    if (!succeeded(had_memory)) {
        Py_DECREF(handle);
        return NULL;
    }
    return Py_BuildValue(
        "{sNsssNsnsnsnsdsNsN}", "report", handle, "lines",
        COVERAGES[profile_line_coverage(&report->profile, NULL)], "totals", describe_totals(report),
        "threads", (Py_ssize_t)report->profile.track_count, "processes",
        (Py_ssize_t)report->process_count, "idle_threads", (Py_ssize_t)report->idleness.threads,
        "idle_time", report->idleness.time, "focus_found", PyBool_FromLong(focus_found),
        "match_found", PyBool_FromLong(lists_any(report)));
}

PyObject *analyse(PyObject *module, PyObject *arguments) {
    PyObject *data;
    Profile *profile;
    Filters filters = {0};
    if (!PyArg_ParseTuple(arguments, "O|O&O&O&", &data, selector_from_object, &filters.focus,
                          selector_from_object, &filters.ignore, selector_from_object,
                          &filters.match) ||
        !profile_from_object(data, (void *)&profile)) {
        return NULL;
    }
    Report *report;
    PyObject *handle = new_report_object(data, &report);
    if (!handle) {
        return NULL;
    }
    bool focus_found = false;
    bool ok = filters_analyse(&filters, profile, &focus_found, report);
    return describe_analysis(handle, report, ok, focus_found);
}

PyObject *analyse_track(PyObject *module, PyObject *arguments) {
    PyObject *data;
    Profile *profile;
    Py_ssize_t track;
    if (!PyArg_ParseTuple(arguments, "On", &data, &track) ||
        !profile_from_object(data, (void *)&profile)) {
        return NULL;
    }
    if (track < 0 || track >= (Py_ssize_t)profile->track_count) {
        return PyErr_Format(PyExc_IndexError, "there is no track %zd", track);
    }
    Report *report;
    PyObject *handle = new_report_object(data, &report);
    if (!handle) {
        return NULL;
    }
    bool ok = report_open(report, profile, &profile->tracks[track]);
    return describe_analysis(handle, report, ok, true);
}
