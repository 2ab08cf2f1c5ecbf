#include "process/unrecorded.h"

PyObject *call_unrecorded(PyObject *function, PyObject *arguments, PyObject *keywords) {
    PyThreadState *thread = PyThreadState_Get();
    PyThreadState_EnterTracing(thread);
    PyObject *result =
        arguments ? PyObject_Call(function, arguments, keywords) : PyObject_CallNoArgs(function);
    PyThreadState_LeaveTracing(thread);
    return result;
}
