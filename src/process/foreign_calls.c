#include "process/foreign_calls.h"

#ifdef __linux__

#include <sched.h>

#include "process/watcher.h"

static ternaryfunc original_call;

/* A ctypes function's buffer holds its address. */
static bool needs_one_thread(PyObject *function) {
    Py_buffer view;
    if (PyObject_GetBuffer(function, &view, PyBUF_SIMPLE) != 0) {
        PyErr_Clear();
        return false;
    }
    uintptr_t address = view.len == sizeof address ? *(uintptr_t *)view.buf : 0;
    PyBuffer_Release(&view);
    return address == (uintptr_t)unshare || address == (uintptr_t)setns;
}

static PyObject *call(PyObject *function, PyObject *arguments, PyObject *keywords) {
    if (!needs_one_thread(function)) {
        return original_call(function, arguments, keywords);
    }
    watcher_pause();
    PyObject *result = original_call(function, arguments, keywords);
    int saved_errno = errno;
    watcher_resume();
    errno = saved_errno;
    return result;
}

void foreign_calls_watch(PyTypeObject *function_type) {
    /* Subclasses take their slot from this descriptor. */
    PyObject *descriptor = PyDict_GetItemString(function_type->tp_dict, "__call__");
    if (!original_call && descriptor && Py_IS_TYPE(descriptor, &PyWrapperDescr_Type)) {
        original_call = function_type->tp_call;
        function_type->tp_call = call;
        ((PyWrapperDescrObject *)descriptor)->d_wrapped = (void *)call;
    }
}

#else

void foreign_calls_watch(PyTypeObject *function_type) {
}

#endif
