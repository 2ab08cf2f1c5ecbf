/* everycall._native.process: what running a program under the profiler needs from C. */
#include <Python.h>

#include "cpython/convert.h"
#include "cpython/free_threading.h"
#include "process/foreign_calls.h"
#include "process/other_processes.h"
#include "process/parts.h"
#include "process/reporter.h"
#include "process/saver.h"
#include "process/top_level.h"
#include "process/unrecorded.h"
#include "process/watcher.h"
#include "process/wrapper.h"

#ifdef _WIN32
#include <process.h>
#endif

/* Another process was forked by C code, behind our back, and saves nothing. */
static int64_t saving_process;

static PyObject *run_source(PyObject *module, PyObject *arguments) {
    PyObject *start;
    PyObject *path;
    PyObject *globals;
    return PyArg_ParseTuple(arguments, "OUO!", &start, &path, &PyDict_Type, &globals)
               ? top_level_run_source(start, path, globals)
               : NULL;
}

static PyObject *run_function(PyObject *module, PyObject *arguments) {
    PyObject *start;
    PyObject *function;
    PyObject *its_arguments;
    return PyArg_ParseTuple(arguments, "OOO!", &start, &function, &PyTuple_Type, &its_arguments)
               ? top_level_call(start, function, its_arguments)
               : NULL;
}

static PyObject *replace_exit_status(PyObject *module, PyObject *arguments) {
    int status;
    if (!PyArg_ParseTuple(arguments, "i", &status)) {
        return NULL;
    }
    top_level_replace_status(status);
    Py_RETURN_NONE;
}

static PyObject *unrecorded(PyObject *module, PyObject *function) {
    return call_unrecorded(function, NULL, NULL);
}

static PyObject *wrap(PyObject *module, PyObject *arguments, PyObject *keywords) {
    static char *names[] = {"", "before", "after", "alone", "forks", "sets_sigterm", NULL};
    PyObject *original;
    Hooks hooks = {.before = Py_None, .after = Py_None};
    return PyArg_ParseTupleAndKeywords(arguments, keywords, "O!|$OOppp", names, &PyCFunction_Type,
                                       &original, &hooks.before, &hooks.after, &hooks.alone,
                                       &hooks.forks, &hooks.sets_sigterm)
               ? wrapper_new(original, hooks)
               : NULL;
}

static PyObject *start_saving(PyObject *module, PyObject *arguments, PyObject *keywords) {
    static char *names[] = {"recorder",
                            "functions",
                            "role",
                            "follows_children",
                            "correction",
                            "title",
                            "file",
                            "file_name",
                            "stem",
                            "rescue_prefix",
                            "late_advice",
                            "parts_folder",
                            "main_process",
                            "main_namespace",
                            "period",
                            "signal_number",
                            "reporter",
                            "script",
                            "script_as_typed",
                            NULL};
    SavePlan plan;
    WatchPlan watch;
    PyObject *functions;
    int role;
    const char *folder;
    long long main_process;
    unsigned long long main_namespace;
    PyObject *reporter;
    if (!PyArg_ParseTupleAndKeywords(
            arguments, keywords, "OOipsyyyyyyyLKdiO!yy", names, &plan.recorder, &functions, &role,
            &plan.follows_children, &plan.correction, &plan.title, &plan.file, &watch.file_name,
            &plan.stem, &plan.rescue_prefix, &plan.late_advice, &folder, &main_process,
            &main_namespace, &watch.period, &watch.signal_number, &PyList_Type, &reporter,
            &plan.script, &plan.script_as_typed)) {
        return NULL;
    }
    watcher_stop();
    plan.functions = PyCapsule_GetPointer(functions, RECORDER_CAPSULE);
    if (!plan.functions || !reporter_prepare(reporter)) {
        return NULL;
    }
    /* The plans point into the arguments for as long as the process lives. */
    if (!Py_BuildValue("ON", arguments, keywords ? PyDict_Copy(keywords) : PyDict_New())) {
        return NULL;
    }
    watch.functions = plan.functions;
    plan.role = (Role)role;
    plan.takes_snapshots = watch.period > 0 || watch.signal_number;
    saving_process = getpid();
    parts_init(folder, main_process, main_namespace);
    saver_start(plan);
    watcher_start(watch);
    Py_RETURN_NONE;
}

static PyObject *continue_in_child(PyObject *module, PyObject *unused) {
    saving_process = getpid();
    watcher_restart();
    Py_RETURN_NONE;
}

/* No Python runs before the file is written, so no signal handler can cut that short. */
static PyObject *save(PyObject *module, PyObject *arguments) {
    PyObject *afterwards;
    int may_go_on = false;
    if (!PyArg_ParseTuple(arguments, "O|p", &afterwards, &may_go_on)) {
        return NULL;
    }
    watcher_halt_if_terminated();
    watcher_lock_saver();
    Role role = saving_process == getpid() ? saver_role() : ROLE_NONE;
    Profile *profile = role == ROLE_NONE ? NULL : saver_capture();
    Outcome outcome = role == ROLE_NONE ? (Outcome){0} : saver_save_last(profile, may_go_on);
    watcher_unlock_saver();
    watcher_halt_if_terminated();
    if (!may_go_on) {
        watcher_stop();
    }
    bool reports = role == ROLE_MAIN && !outcome.failed;
    if (!reports) {
        profile_free(profile);
    }
    PyObject *call = Py_BuildValue("NNN", reports ? profile_to_object(profile) : Py_NewRef(Py_None),
                                   PyBool_FromLong(role == ROLE_MAIN && outcome.failed),
                                   PyBool_FromLong(outcome.handed_over));
    PyObject *result = call ? call_unrecorded(afterwards, call, NULL) : NULL;
    Py_XDECREF(call);
    return result;
}

static PyObject *expect_child(PyObject *module, PyObject *unused) {
    saver_expect_child();
    Py_RETURN_NONE;
}

static PyObject *note_unrecorded(PyObject *module, PyObject *arguments) {
    const char *reason;
    if (!PyArg_ParseTuple(arguments, "s", &reason)) {
        return NULL;
    }
    parts_note_unrecorded(text_of(reason));
    Py_RETURN_NONE;
}

static PyObject *wait_for_request(Request request, PyObject *arguments) {
    long long target;
    if (!PyArg_ParseTuple(arguments, "L", &target)) {
        return NULL;
    }
    PyThreadState *thread = PyEval_SaveThread();
    bool asked = parts_request(request, target);
    PyEval_RestoreThread(thread);
    return PyBool_FromLong(asked);
}

static PyObject *request_snapshots(PyObject *module, PyObject *arguments) {
    return wait_for_request(REQUEST_SNAPSHOT, arguments);
}

#ifdef _WIN32
static PyObject *request_ending(PyObject *module, PyObject *arguments) {
    return wait_for_request(REQUEST_ENDING, arguments);
}

static PyObject *id_of_process(PyObject *module, PyObject *handle) {
    HANDLE process = PyLong_AsVoidPtr(handle);
    return PyErr_Occurred() ? NULL : PyLong_FromUnsignedLong(GetProcessId(process));
}
#endif

static PyObject *take_over_file(PyObject *module, PyObject *unused) {
    watcher_lock_saver();
    saver_take_over_file();
    watcher_unlock_saver();
    Py_RETURN_NONE;
}

static PyObject *keep_access(PyObject *module, PyObject *unused) {
    watcher_lock_saver();
    if (saving_process == getpid()) {
        saver_keep_access();
    }
    watcher_unlock_saver();
    Py_RETURN_NONE;
}

static PyObject *pid_namespace(PyObject *module, PyObject *unused) {
    return PyLong_FromUnsignedLongLong(process_namespace());
}

static PyObject *environment(PyObject *module, PyObject *unused) {
    return environment_entries();
}

static PyObject *watch_foreign_calls(PyObject *module, PyObject *type) {
    if (PyType_Check(type)) {
        foreign_calls_watch((PyTypeObject *)type);
    }
    Py_RETURN_NONE;
}

static PyObject *claim_signals(PyObject *module, PyObject *unused) {
    watcher_claim_signals();
    Py_RETURN_NONE;
}

static PyObject *halt_if_terminated(PyObject *module, PyObject *unused) {
    watcher_halt_if_terminated();
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"run_source", run_source, METH_VARARGS, NULL},
    {"run_function", run_function, METH_VARARGS, NULL},
    {"replace_exit_status", replace_exit_status, METH_VARARGS, NULL},
    {"unrecorded", unrecorded, METH_O, NULL},
    {"wrap", (PyCFunction)(void (*)(void))wrap, METH_VARARGS | METH_KEYWORDS, NULL},
    {"start_saving", (PyCFunction)(void (*)(void))start_saving, METH_VARARGS | METH_KEYWORDS, NULL},
    {"save", save, METH_VARARGS, NULL},
    {"watch_foreign_calls", watch_foreign_calls, METH_O, NULL},
    {"continue_in_child", continue_in_child, METH_NOARGS, NULL},
    {"expect_child", expect_child, METH_NOARGS, NULL},
    {"note_unrecorded", note_unrecorded, METH_VARARGS, NULL},
    {"request_snapshots", request_snapshots, METH_VARARGS, NULL},
#ifdef _WIN32
    {"request_ending", request_ending, METH_VARARGS, NULL},
    {"id_of_process", id_of_process, METH_O, NULL},
#endif
    {"take_over_file", take_over_file, METH_NOARGS, NULL},
    {"keep_access", keep_access, METH_NOARGS, NULL},
    {"pid_namespace", pid_namespace, METH_NOARGS, NULL},
    {"environment", environment, METH_NOARGS, NULL},
    {"claim_signals", claim_signals, METH_NOARGS, NULL},
    {"halt_if_terminated", halt_if_terminated, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef_Slot slots[] = {NO_GIL_SLOT{0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "everycall._native.process",
                                 .m_methods = methods, .m_slots = slots};

PyMODINIT_FUNC PyInit_process(void) {
    return PyModuleDef_Init(&definition);
}
