#include "render.h"

#include "cpython/convert.h"
#include "handle.h"
#include "reports/views.h"

static View *find_view(const char *name) {
    static const struct {
        const char *name;
        View *view;
    } VIEWS[] = {
        {"functions", view_functions},
        {"callers", view_callers},
        {"callees", view_callees},
        {"modules", view_modules},
        {"packages", view_packages},
        {"threads", view_threads},
        {"processes", view_processes},
        {"tree", view_tree},
        {"hottest_path", view_hottest_path},
        {"changes", view_changes},
        {"lines", view_lines},
        {"awaits", view_awaits},
    };
    for (size_t at = 0; at < sizeof VIEWS / sizeof *VIEWS; at++) {
        if (strcmp(VIEWS[at].name, name) == 0) {
            return VIEWS[at].view;
        }
    }
    return NULL;
}

typedef struct {
    const Report *report;
    PyObject *callable;
} Reader;

/* After one call has raised, no text is known, and the exception stays set. */
static bool read_source(void *context, FunctionId function, uint32_t line, Buffer *text) {
    const Reader *reader = context;
    if (PyErr_Occurred()) {
        return false;
    }
    PyObject *result = PyObject_CallFunction(reader->callable, "NI",
                                             describe_place(reader->report, function), line);
    bool known = result && PyUnicode_Check(result) && append_str(text, result);
    Py_XDECREF(result);
    return known;
}

PyObject *render(PyObject *module, PyObject *arguments, PyObject *keywords) {
    static char *names[] = {"report",   "view",      "sort",   "format", "width",
                            "colour",   "ascii",     "limit",  "fold",   "least_share",
                            "baseline", "skip_idle", "source", NULL};
    ViewRequest request = {0};
    const char *view_name;
    const char *sort;
    const char *format = "text";
    Py_ssize_t width = 0;
    Py_ssize_t limit = -1;
    int colour = 0;
    int ascii = 0;
    int fold = 0;
    int skip_idle = 0;
    Reader reader = {.callable = Py_None};
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "O&ss|$snppnpdO&pO", names,
                                     report_from_object, &request.report, &view_name, &sort,
                                     &format, &width, &colour, &ascii, &limit, &fold,
                                     &request.least_share, optional_report_from_object,
                                     &request.baseline, &skip_idle, &reader.callable)) {
        return NULL;
    }
    request.limit = limit < 0 ? SIZE_MAX : (size_t)limit;
    reader.report = request.report;
    request.source = (SourceReader){Py_IsNone(reader.callable) ? NULL : read_source, &reader};
    request.fold = fold;
    request.skip_idle = skip_idle;
    View *view = find_view(view_name);
    Sheet sheet = {.style = {.format = strcmp(format, "csv") == 0    ? SHEET_CSV
                                       : strcmp(format, "json") == 0 ? SHEET_JSON
                                                                     : SHEET_TEXT,
                             .width = width > 0 ? (size_t)width : 0,
                             .colour = colour,
                             .ascii = ascii},
                   .sort = column_with_key(sort),
                   .sampled = request.report->profile.sampled,
                   .blocking_is_notable = report_blocks_notably(request.report),
                   .total_time = request.report->total_time};
    if (!view || sheet.sort == COLUMN_END || (view == view_changes && !request.baseline)) {
        return PyErr_Format(PyExc_ValueError, "the request does not fit the view %s", view_name);
    }
    view(&request, &sheet);
    sheet_end(&sheet);
    if (PyErr_Occurred()) {
        buffer_free(&sheet.out);
        return NULL;
    }
    return Py_BuildValue("Nn", buffer_to_str(&sheet.out), (Py_ssize_t)sheet.left_out);
}
