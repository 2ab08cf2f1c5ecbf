#include "process/wrapper.h"

#include <stdbool.h>

#include "process/saver.h"
#include "process/unrecorded.h"
#include "process/watcher.h"

/* This is the state of a module object, because only a function whose `self` is a module prints
 * and pickles as a plain function. A stand-in lasts as long as the process. */
typedef struct {
    PyMethodDef definition;
    PyObject *original;
    Hooks hooks;
} Wrapper;

static PyModuleDef holder_definition = {
    PyModuleDef_HEAD_INIT, .m_name = "everycall._native.process", .m_size = sizeof(Wrapper)};

/* Returns the arguments for the original. */
static PyObject *call_before(const Hooks *hooks, PyObject *arguments, PyObject *keywords) {
    if (Py_IsNone(hooks->before)) {
        return Py_NewRef(arguments);
    }
    PyObject *call = Py_BuildValue("ON", arguments, keywords ? Py_NewRef(keywords) : PyDict_New());
    if (!call) {
        return NULL;
    }
    PyObject *result = call_unrecorded(hooks->before, call, NULL);
    Py_DECREF(call);
    if (result && !PyTuple_Check(result)) {
        Py_SETREF(result, Py_NewRef(arguments));
    }
    return result;
}

/* What fork returned, by the result of os.fork or os.forkpty. */
static int64_t forked_process(PyObject *result) {
    return result ? PyLong_AsLongLong(PyTuple_Check(result) ? PyTuple_GET_ITEM(result, 0) : result)
                  : -1;
}

static PyObject *call_original(const Wrapper *wrapper, PyObject *arguments, PyObject *keywords) {
    const Hooks *hooks = &wrapper->hooks;
    if (hooks->alone || hooks->forks) {
        watcher_pause();
    }
    if (hooks->forks) {
        saver_before_fork();
    }
    if (hooks->sets_sigterm) {
        watcher_lend_sigterm();
    }
    PyObject *result = PyObject_Call(wrapper->original, arguments, keywords);
    if (hooks->sets_sigterm) {
        watcher_take_back_sigterm();
    }
    if (hooks->forks) {
        saver_after_fork(forked_process(result));
    }
    if (hooks->alone || hooks->forks) {
        watcher_resume();
    }
    return result;
}

static PyObject *call_wrapper(PyObject *holder, PyObject *given, PyObject *keywords) {
    const Wrapper *wrapper = PyModule_GetState(holder);
    const Hooks *hooks = &wrapper->hooks;
    PyObject *arguments = call_before(hooks, given, keywords);
    if (!arguments) {
        return NULL;
    }
    PyObject *result = call_original(wrapper, arguments, keywords);
    Py_DECREF(arguments);
    if (result && !Py_IsNone(hooks->after) && (!hooks->forks || forked_process(result) == 0)) {
        PyObject *unused = call_unrecorded(hooks->after, NULL, NULL);
        if (!unused) {
            Py_CLEAR(result);
        }
        Py_XDECREF(unused);
    }
    return result;
}

PyObject *wrapper_new(PyObject *original, Hooks hooks) {
    PyObject *holder = PyModule_Create(&holder_definition);
    if (!holder) {
        return NULL;
    }
    const PyCFunctionObject *function = (PyCFunctionObject *)original;
    Wrapper *wrapper = PyModule_GetState(holder);
    wrapper->definition =
        (PyMethodDef){function->m_ml->ml_name, (PyCFunction)(void (*)(void))call_wrapper,
                      METH_VARARGS | METH_KEYWORDS, function->m_ml->ml_doc};
    wrapper->original = Py_NewRef(original);
    wrapper->hooks = hooks;
    Py_INCREF(hooks.before);
    Py_INCREF(hooks.after);
    return PyCFunction_NewEx(&wrapper->definition, holder, function->m_module);
}
