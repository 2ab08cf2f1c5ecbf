#include "findings.h"

#include "cpython/convert.h"
#include "handle.h"
#include "reports/wording.h"

typedef struct {
    const Report *report;
    const WordedFindings *worded;
    const FindingPart *parts;
} Listing;

static PyObject *describe_part(const void *context, size_t index) {
    const Listing *listing = context;
    const FindingPart *part = &listing->parts[index];
    if (part->function == NO_FUNCTION) {
        return Py_NewRef(Py_None);
    }
    return Py_BuildValue("NId", describe_place(listing->report, part->function), part->line,
                         part->time);
}

static PyObject *describe_finding(const void *context, size_t index) {
    const Listing *listing = context;
    const Report *report = listing->report;
    const Finding *finding = &listing->worded->findings.items[index];
    Listing lines = {.report = report, .parts = finding->lines};
    Listing loop = {.report = report, .parts = &finding->loop};
    return Py_BuildValue(
        "{sssNsNsNsNsNsnsIsd}", "kind", finding_kind_name(finding->kind), "sentence",
        text_to_str(buffer_text(&listing->worded->sentences[index])), "function",
        finding->function == NO_FUNCTION ? Py_NewRef(Py_None)
                                         : describe_place(report, finding->function),
        "in_project", PyBool_FromLong(finding->in_project), "lines",
        list_of(&lines, finding->line_count, describe_part), "loop", describe_part(&loop, 0),
        "track", (Py_ssize_t)finding->track, "node", finding->node, "time", finding->time);
}

static PyObject *describe_program(const Report *report, FunctionId program) {
    return program == NO_FUNCTION
               ? Py_NewRef(Py_None)
               : text_to_str(names_text(&report->names, report->names.items[program].package));
}

PyObject *list_findings(PyObject *module, PyObject *arguments) {
    const Report *report;
    int ascii;
    if (!PyArg_ParseTuple(arguments, "O&p", report_from_object, &report, &ascii)) {
        return NULL;
    }
    WordedFindings worded;
    Listing listing = {.report = report, .worded = &worded};
    PyObject *result =
        worded_findings_build(report, ascii, &worded)
            ? Py_BuildValue("NN", list_of(&listing, worded.findings.count, describe_finding),
                            describe_program(report, worded.findings.program))
            : PyErr_NoMemory();
    worded_findings_free(&worded);
    return result;
}
