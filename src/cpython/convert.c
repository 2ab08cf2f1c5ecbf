#include "cpython/convert.h"

/* A capsule, unlike a type, is the same in every extension module. */
static const char PROFILE_CAPSULE[] = "everycall.ProfileData";

PyObject *text_to_str(Text text) {
    return PyUnicode_DecodeUTF8(text.bytes, (Py_ssize_t)text.length, "surrogatepass");
}

bool append_str(Buffer *buffer, PyObject *string) {
    if (!PyUnicode_Check(string)) {
        PyErr_Format(PyExc_TypeError, "expected a str, not %s", Py_TYPE(string)->tp_name);
        return false;
    }
    PyObject *bytes = PyUnicode_AsEncodedString(string, "utf-8", "surrogatepass");
    if (!bytes) {
        return false;
    }
    buffer_append(buffer, PyBytes_AS_STRING(bytes), (size_t)PyBytes_GET_SIZE(bytes));
    Py_DECREF(bytes);
    if (buffer->failed) {
        PyErr_NoMemory();
    }
    return !buffer->failed;
}

PyObject *buffer_to_str(Buffer *buffer) {
    PyObject *string = buffer->failed ? PyErr_NoMemory() : text_to_str(buffer_text(buffer));
    buffer_free(buffer);
    return string;
}

PyObject *buffer_to_bytes(Buffer *buffer) {
    PyObject *bytes = buffer->failed
                          ? PyErr_NoMemory()
                          : PyBytes_FromStringAndSize(buffer->bytes, (Py_ssize_t)buffer->length);
    buffer_free(buffer);
    return bytes;
}

static void free_profile_capsule(PyObject *capsule) {
    profile_free(PyCapsule_GetPointer(capsule, PROFILE_CAPSULE));
}

PyObject *profile_to_object(Profile *profile) {
    if (!profile) {
        return PyErr_NoMemory();
    }
    PyObject *capsule = PyCapsule_New(profile, PROFILE_CAPSULE, free_profile_capsule);
    if (!capsule) {
        profile_free(profile);
    }
    return capsule;
}

int profile_from_object(PyObject *object, void *profile_address) {
    if (!PyCapsule_IsValid(object, PROFILE_CAPSULE)) {
        PyErr_Format(PyExc_TypeError, "expected profile data, not %s", Py_TYPE(object)->tp_name);
        return 0;
    }
    *(Profile **)profile_address = PyCapsule_GetPointer(object, PROFILE_CAPSULE);
    return 1;
}

bool add_fact_objects(Profile *profile, PyObject *key, PyObject *value) {
    Buffer key_text = {0};
    Buffer value_text = {0};
    bool ok = append_str(&key_text, key) && append_str(&value_text, value);
    if (ok && !profile_add_fact(profile, buffer_text(&key_text), buffer_text(&value_text))) {
        PyErr_NoMemory();
        ok = false;
    }
    buffer_free(&key_text);
    buffer_free(&value_text);
    return ok;
}

PyObject *list_of(const void *context, size_t count, PyObject *(*describe)(const void *, size_t)) {
    PyObject *list = PyList_New((Py_ssize_t)count);
    for (size_t at = 0; list && at < count; at++) {
        PyObject *item = describe(context, at);
        if (item) {
            PyList_SET_ITEM(list, (Py_ssize_t)at, item);
        } else {
            Py_CLEAR(list);
        }
    }
    return list;
}
