/* everycall._native.exports: profile data in other tools' formats. */
#include <Python.h>

#include "cpython/convert.h"
#include "cpython/free_threading.h"
#include "exports/export.h"

static const struct {
    const char *name;
    Writer *writer;
} FORMATS[] = {
    {"callgrind", write_callgrind}, {"chrome", write_chrome}, {"dot", write_dot},
    {"folded", write_folded},       {"pprof", write_pprof},   {"speedscope", write_speedscope},
};

static Writer *find_writer(const char *format) {
    for (size_t at = 0; at < sizeof FORMATS / sizeof *FORMATS; at++) {
        if (strcmp(FORMATS[at].name, format) == 0) {
            return FORMATS[at].writer;
        }
    }
    return NULL;
}

static PyObject *raise_failure(Export *export) {
    if (!export->refusal.length) {
        return PyErr_NoMemory();
    }
    PyObject *message = buffer_to_str(&export->refusal);
    if (message) {
        PyErr_SetObject(PyExc_OverflowError, message);
        Py_DECREF(message);
    }
    return NULL;
}

static PyObject *convert(PyObject *module, PyObject *arguments) {
    Profile *profile;
    const char *format;
    PyObject *title_object;
    Py_ssize_t limit;
    if (!PyArg_ParseTuple(arguments, "O&sUn", profile_from_object, &profile, &format, &title_object,
                          &limit)) {
        return NULL;
    }
    Writer *writer = find_writer(format);
    if (!writer) {
        return PyErr_Format(PyExc_ValueError, "there is no writer for %s", format);
    }
    Buffer title = {0};
    if (!append_str(&title, title_object)) {
        return NULL;
    }
    Export export = {.profile = profile, .title = buffer_text(&title), .limit = (size_t)limit};
    PyObject *content =
        export_run(&export, writer) ? buffer_to_bytes(&export.out) : raise_failure(&export);
    PyObject *result = content ? Py_BuildValue("NN", content, buffer_to_str(&export.notes)) : NULL;
    export_free(&export);
    buffer_free(&title);
    return result;
}

static PyObject *notes(PyObject *module, PyObject *data) {
    Profile *profile;
    if (!profile_from_object(data, (void *)&profile)) {
        return NULL;
    }
    Buffer lines = {0};
    append_profile_notes(&lines, profile);
    return buffer_to_str(&lines);
}

static PyObject *has_timeline(PyObject *module, PyObject *data) {
    Profile *profile;
    if (!profile_from_object(data, (void *)&profile)) {
        return NULL;
    }
    for (size_t at = 0; at < profile->track_count; at++) {
        if (track_has_timeline(&profile->tracks[at])) {
            Py_RETURN_TRUE;
        }
    }
    Py_RETURN_FALSE;
}

static PyMethodDef methods[] = {
    {"convert", convert, METH_VARARGS, NULL},
    {"notes", notes, METH_O, NULL},
    {"has_timeline", has_timeline, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef_Slot slots[] = {SERIALISED_MODULE_SLOTS{0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "everycall._native.exports",
                                 .m_methods = methods, .m_slots = slots};

PyMODINIT_FUNC PyInit_exports(void) {
    return PyModuleDef_Init(&definition);
}
