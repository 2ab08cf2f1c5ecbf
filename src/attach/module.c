/* everycall._native.attach: what the attaching process needs from C. */
#include <Python.h>

#include <sys/syscall.h>

#include "attach/tracer.h"
#include "cpython/free_threading.h"
#include "cpython/remote_script.h"

static PyObject *raise_error(int error) {
    errno = error;
    return PyErr_SetFromErrno(PyExc_OSError);
}

static PyObject *apply_to_thread(int (*action)(int), PyObject *arguments) {
    int thread;
    if (!PyArg_ParseTuple(arguments, "i", &thread)) {
        return NULL;
    }
    int error = action(thread);
    return error ? raise_error(error) : Py_NewRef(Py_None);
}

static PyObject *stop(PyObject *module, PyObject *arguments) {
    return apply_to_thread(tracer_stop, arguments);
}

static PyObject *release(PyObject *module, PyObject *arguments) {
    return apply_to_thread(tracer_release, arguments);
}

static PyObject *call(PyObject *module, PyObject *arguments) {
    int thread;
    unsigned long long function, first, second;
    if (!PyArg_ParseTuple(arguments, "iKKK", &thread, &function, &first, &second)) {
        return NULL;
    }
    uint64_t result;
    int error = tracer_call(thread, function, (uint64_t[]){first, second}, &result);
    return error ? raise_error(error) : PyLong_FromUnsignedLongLong(result);
}

static PyObject *can_call(PyObject *module, PyObject *unused) {
    return PyBool_FromLong(TRACER_CAN_CALL);
}

/* The C library holds none of its locks while it waits in these. */
static const long WAITS[] = {
    SYS_accept,     SYS_accept4,         SYS_clock_nanosleep,
    SYS_connect,    SYS_epoll_pwait,     SYS_flock,
    SYS_ppoll,      SYS_nanosleep,       SYS_pselect6,
    SYS_read,       SYS_readv,           SYS_recvfrom,
    SYS_recvmsg,    SYS_restart_syscall, SYS_rt_sigsuspend,
    SYS_sendmsg,    SYS_sendto,          SYS_rt_sigtimedwait,
    SYS_wait4,      SYS_waitid,          SYS_write,
    SYS_writev,
#ifdef SYS_poll
    SYS_epoll_wait, SYS_pause,           SYS_poll,
    SYS_select,
#endif
};

static PyObject *is_plain_wait(PyObject *module, PyObject *arguments) {
    /* Semaphores and conditions wait in this way, and the C library's own locks in another. */
    enum { FUTEX_OPERATION_BITS = 0x7f, WAIT_WITH_BITSET = 9 };
    long number;
    unsigned long long second_argument;
    if (!PyArg_ParseTuple(arguments, "lK", &number, &second_argument)) {
        return NULL;
    }
    bool found =
        number == SYS_futex && (second_argument & FUTEX_OPERATION_BITS) == WAIT_WITH_BITSET;
    for (size_t at = 0; at < sizeof WAITS / sizeof *WAITS; at++) {
        found |= WAITS[at] == number;
    }
    return PyBool_FromLong(found);
}

static PyObject *forbids_debugging(PyObject *module, PyObject *arguments) {
    int memory;
    unsigned long long runtime;
    return PyArg_ParseTuple(arguments, "iK", &memory, &runtime)
               ? PyBool_FromLong(remote_script_is_forbidden(memory, runtime))
               : NULL;
}

static PyObject *withdraw_script(PyObject *module, PyObject *arguments) {
    int memory;
    unsigned long long runtime;
    const char *path;
    return PyArg_ParseTuple(arguments, "iKy", &memory, &runtime, &path)
               ? PyBool_FromLong(remote_script_withdraw(memory, runtime, path))
               : NULL;
}

static PyMethodDef methods[] = {
    {"stop", stop, METH_VARARGS, NULL},
    {"call", call, METH_VARARGS, NULL},
    {"release", release, METH_VARARGS, NULL},
    {"can_call", can_call, METH_NOARGS, NULL},
    {"is_plain_wait", is_plain_wait, METH_VARARGS, NULL},
    {"forbids_debugging", forbids_debugging, METH_VARARGS, NULL},
    {"withdraw_script", withdraw_script, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef_Slot slots[] = {NO_GIL_SLOT{0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "everycall._native.attach",
                                 .m_methods = methods, .m_slots = slots};

PyMODINIT_FUNC PyInit_attach(void) {
    return PyModuleDef_Init(&definition);
}
