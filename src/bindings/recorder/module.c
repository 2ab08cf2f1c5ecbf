/* everycall._native.recorder */
#include "cpython/convert.h"
#include "entries.h"
#include "recorder/capsule.h"
#include "recorder/control.h"
#include "recorder/functions/source_files.h"
#include "recorder/thunks/thunks.h"
#include "recorder_type.h"

static PyObject *run_calibration(PyObject *module, PyObject *function) {
    return control_run_calibration(function);
}

static PyObject *try_thunks(PyObject *module, PyObject *self_test) {
    if (INTERPRETER_SUITS_THUNKS && thunks_try()) {
        PyObject *result = control_run_calibration(self_test);
        thunks_settle(Py_IsTrue(result));
        if (!result) {
            return NULL;
        }
        Py_DECREF(result);
    }
    return PyBool_FromLong(thunks_are_usable());
}

static PyObject *is_recording(PyObject *module, PyObject *unused) {
    LockTurn turn;
    recorder_lock(&turn);
    bool recording = active_sessions != NULL;
    recorder_unlock(&turn);
    return PyBool_FromLong(recording);
}

static PyObject *slowness(PyObject *module, PyObject *unused) {
    LockTurn turn;
    recorder_lock(&turn);
    double ticks = clock_slowness();
    recorder_unlock(&turn);
    return PyFloat_FromDouble(ticks);
}

static PyObject *now(PyObject *module, PyObject *unused) {
    return PyFloat_FromDouble((double)platform_monotonic_nanoseconds() * NANOSECOND);
}

static PyObject *unguessed_entries(PyObject *module, PyObject *unused) {
    return PyLong_FromUnsignedLongLong(this_thread->unguessed_entries);
}

static PyObject *name_threads(PyObject *module, PyObject *arguments) {
    Profile *profile;
    const char *name;
    if (!PyArg_ParseTuple(arguments, "O&s", profile_from_object, &profile, &name)) {
        return NULL;
    }
    StringId id = string_pool_intern(&profile->functions.strings, text_of(name));
    for (size_t at = 0; id != NO_STRING && at < profile->track_count; at++) {
        profile->tracks[at].thread_name = id;
    }
    return id == NO_STRING ? PyErr_NoMemory() : Py_NewRef(Py_None);
}

static PyObject *note_command(PyObject *module, PyObject *code) {
    source_note_command(code);
    Py_RETURN_NONE;
}

static PyObject *functions(PyObject *module, PyObject *unused) {
    return capsule_new();
}

static PyMethodDef methods[] = {
    {"functions", functions, METH_NOARGS, NULL},
    {"name_threads", name_threads, METH_VARARGS, NULL},
    {"note_command", note_command, METH_O, NULL},
    {"run_calibration", run_calibration, METH_O, NULL},
    {"try_thunks", try_thunks, METH_O, NULL},
    {"is_recording", is_recording, METH_NOARGS, NULL},
    {"now", now, METH_NOARGS, NULL},
    {"slowness", slowness, METH_NOARGS, NULL},
    {"unguessed_entries", unguessed_entries, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static int set_up(PyObject *module) {
    bool ready = control_init() && entries_init() && PyType_Ready(&recorder_type) == 0;
    return ready ? PyModule_AddObjectRef(module, "Recorder", (PyObject *)&recorder_type) : -1;
}

static PyModuleDef_Slot slots[] = {{Py_mod_exec, (void *)set_up}, NO_GIL_SLOT{0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "everycall._native.recorder",
                                 .m_methods = methods, .m_slots = slots};

PyMODINIT_FUNC PyInit_recorder(void) {
    return PyModuleDef_Init(&definition);
}
