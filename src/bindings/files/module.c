/* everycall._native.files: profile data to and from bytes, and bytes into files. */
#include <Python.h>

#include "cpython/convert.h"
#include "cpython/free_threading.h"
#include "files/profile_file.h"
#include "recorder/system/disk.h"

static PyObject *raise_fault(Fault fault) {
    switch (fault.kind) {
    case FAULT_CUT_SHORT:
        return PyErr_Format(PyExc_EOFError, "it ends inside the table");
    case FAULT_MALFORMED:
        return PyErr_Format(PyExc_ValueError, "there is %s near byte %zu", fault.found,
                            fault.offset);
    case FAULT_CHECKSUM:
        return PyErr_Format(PyExc_ValueError, "its table does not match its checksum");
    default:
        return PyErr_NoMemory();
    }
}

static PyObject *decode(PyObject *module, PyObject *arguments) {
    PyObject *content;
    PyObject *name;
    int whole;
    Buffer name_text = {0};
    if (!PyArg_ParseTuple(arguments, "SUp", &content, &name, &whole) ||
        !append_str(&name_text, name)) {
        return NULL;
    }
    Text bytes = {PyBytes_AS_STRING(content), (size_t)PyBytes_GET_SIZE(content)};
    Fault fault;
    Profile *profile =
        profile_file_read(bytes, buffer_text(&name_text), whole ? READ_WHOLE : READ_TABLE, &fault);
    buffer_free(&name_text);
    return profile ? profile_to_object(profile) : raise_fault(fault);
}

static PyObject *encode(PyObject *module, PyObject *arguments) {
    Profile *profile;
    int callers;
    if (!PyArg_ParseTuple(arguments, "O&p", profile_from_object, &profile, &callers)) {
        return NULL;
    }
    Buffer out = {0};
    bool ok = profile_file_write(&out, profile, callers);
    out.failed |= !ok;
    return buffer_to_bytes(&out);
}

/* Takes over `encoded`, the path. */
static PyObject *none_or_error(int error, PyObject *encoded) {
    if (error) {
        errno = error;
        PyErr_SetFromErrnoWithFilename(PyExc_OSError, PyBytes_AS_STRING(encoded));
    }
    Py_DECREF(encoded);
    return error ? NULL : Py_NewRef(Py_None);
}

static PyObject *write_file(PyObject *module, PyObject *arguments) {
    PyObject *path;
    PyObject *content;
    int atomic;
    if (!PyArg_ParseTuple(arguments, "O&Sp", PyUnicode_FSConverter, &path, &content, &atomic)) {
        return NULL;
    }
    Text bytes = {PyBytes_AS_STRING(content), (size_t)PyBytes_GET_SIZE(content)};
    int error;
    do {
        PyThreadState *thread = PyEval_SaveThread();
        error =
            (atomic ? disk_write_atomically : disk_write_in_place)(PyBytes_AS_STRING(path), bytes);
        PyEval_RestoreThread(thread);
    } while (error == EINTR && PyErr_CheckSignals() == 0);
    if (error == EINTR) {
        Py_DECREF(path);
        return NULL;
    }
    return none_or_error(error, path);
}

static PyObject *check_writable(PyObject *module, PyObject *given) {
    PyObject *path;
    return PyUnicode_FSConverter(given, (void *)&path)
               ? none_or_error(disk_check_writable(PyBytes_AS_STRING(path)), path)
               : NULL;
}

static PyMethodDef methods[] = {
    {"decode", decode, METH_VARARGS, NULL},
    {"encode", encode, METH_VARARGS, NULL},
    {"write", write_file, METH_VARARGS, NULL},
    {"check_writable", check_writable, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef_Slot slots[] = {SERIALISED_MODULE_SLOTS{0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "everycall._native.files",
                                 .m_methods = methods, .m_slots = slots};

PyMODINIT_FUNC PyInit_files(void) {
    return PyModuleDef_Init(&definition);
}
