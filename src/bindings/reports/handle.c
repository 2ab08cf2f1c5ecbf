#include "handle.h"

#include "cpython/convert.h"

static const char REPORT_CAPSULE[] = "everycall.ReportData";

typedef struct {
    Report report;
    PyObject *data;
} Handle;

static void free_handle(Handle *handle) {
    report_close(&handle->report);
    Py_DECREF(handle->data);
    free(handle);
}

static void free_capsule(PyObject *capsule) {
    free_handle(PyCapsule_GetPointer(capsule, REPORT_CAPSULE));
}

PyObject *new_report_object(PyObject *data, Report **report) {
    Handle *handle = calloc(1, sizeof *handle);
    if (!handle) {
        return PyErr_NoMemory();
    }
    handle->data = Py_NewRef(data);
    *report = &handle->report;
    PyObject *capsule = PyCapsule_New(handle, REPORT_CAPSULE, free_capsule);
    if (!capsule) {
        free_handle(handle);
    }
    return capsule;
}

int report_from_object(PyObject *object, void *report_address) {
    if (!PyCapsule_IsValid(object, REPORT_CAPSULE)) {
        PyErr_Format(PyExc_TypeError, "expected report data, not %s", Py_TYPE(object)->tp_name);
        return 0;
    }
    Handle *handle = PyCapsule_GetPointer(object, REPORT_CAPSULE);
    *(const Report **)report_address = &handle->report;
    return 1;
}

int optional_report_from_object(PyObject *object, void *report_address) {
    *(const Report **)report_address = NULL;
    return Py_IsNone(object) || report_from_object(object, report_address);
}

PyObject *describe_place(const Report *report, FunctionId function) {
    const Functions *functions = &report->profile.functions;
    const CodeSource *source = function_source(functions, function);
    Stamp stamp = source ? source->stamp : (Stamp){SIZE_UNKNOWN, 0};
    Text path =
        source ? profile_text(&report->profile, source->path) : function_file(functions, function);
    Text short_path = names_text(&report->names, report->names.items[function].short_path);
    return Py_BuildValue("NNNLLL", text_to_str(names_of(&report->names, function)),
                         text_to_str(path), text_to_str(short_path),
                         (long long)functions->items[function].line, (long long)stamp.size,
                         (long long)stamp.modified);
}
