#include "cpython/compat.h"

#include "cpython/sampling.h"
#include "recorder/lines/forks.h"
#include "recorder/system/sampling.h"

static ForkActions actions;
static bool paused;
static uintptr_t forking_frame;

/* If another thread forks, the program has two of its own, and gets the warning anyway. */
static PyObject *before_fork(PyObject *self, PyObject *unused) {
    if (FORK_WARNS_OF_THREADS && !paused && sampling_in_first_thread()) {
        paused = true;
        actions.pause();
    }
    Py_RETURN_NONE;
}

static void resume(void) {
    if (paused) {
        paused = false;
        actions.resume();
    }
}

/* Some versions count the threads after all the handlers have run, so this is a pending call, and
 * puts itself off while it finds itself inside another handler. On 3.11 that would never end in a
 * traced frame, which checks for pending calls until there are none. */
static int resume_after_return(void *unused) {
    if (!paused || !forking_frame || !sampling_is_below_own_frame(forking_frame) ||
        Py_AddPendingCall(resume_after_return, NULL) < 0) {
        resume();
    }
    return 0;
}

static PyObject *after_fork_in_parent(PyObject *self, PyObject *unused) {
    if (paused && sampling_in_first_thread()) {
        forking_frame = sampling_own_frame();
        if (Py_AddPendingCall(resume_after_return, NULL) < 0) {
            resume();
        }
    }
    Py_RETURN_NONE;
}

static PyObject *after_fork_in_child(PyObject *self, PyObject *unused) {
    paused = false;
    actions.restart();
    Py_RETURN_NONE;
}

/* Each has the name of its argument to register_at_fork. */
static PyMethodDef handlers[] = {
    {"before", before_fork, METH_NOARGS, NULL},
    {"after_in_parent", after_fork_in_parent, METH_NOARGS, NULL},
    {"after_in_child", after_fork_in_child, METH_NOARGS, NULL},
};

static PyObject *handlers_by_name(void) {
    PyObject *keywords = PyDict_New();
    for (size_t at = 0; keywords && at < sizeof handlers / sizeof *handlers; at++) {
        PyObject *handler = PyCFunction_New(&handlers[at], NULL);
        if (!handler || PyDict_SetItemString(keywords, handlers[at].ml_name, handler) < 0) {
            Py_CLEAR(keywords);
        }
        Py_XDECREF(handler);
    }
    return keywords;
}

/* A system without fork has no register_at_fork. */
void forks_follow(ForkActions fork_actions) {
    if (actions.pause) {
        return;
    }
    actions = fork_actions;
    Aside aside = aside_begin();
    PyObject *module = PyImport_ImportModule("posix");
    PyObject *function = module ? PyObject_GetAttrString(module, "register_at_fork") : NULL;
    PyObject *keywords = function ? handlers_by_name() : NULL;
    Py_XDECREF(keywords ? PyObject_VectorcallDict(function, NULL, 0, keywords) : NULL);
    Py_XDECREF(keywords);
    Py_XDECREF(function);
    Py_XDECREF(module);
    aside_end(aside);
}
