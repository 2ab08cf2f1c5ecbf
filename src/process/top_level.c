#include "process/top_level.h"

#include <signal.h>
#include <stdbool.h>

#include "cpython/compat.h"

/* The launcher's part of the stack, set aside while the program runs. */
typedef struct {
    struct _PyInterpreterFrame *frame; // NOLINT(bugprone-reserved-identifier)
    int depth;
} HiddenStack;

static HiddenStack hide_stack(void) {
    PyThreadState *thread = PyThreadState_Get();
    HiddenStack hidden = {CURRENT_FRAME(thread), Py_GetRecursionLimit() - RECURSION_LEFT(thread)};
    CURRENT_FRAME(thread) = NO_FRAME(thread);
    RECURSION_LEFT(thread) += hidden.depth;
    return hidden;
}

static void restore_stack(HiddenStack hidden) {
    PyThreadState *thread = PyThreadState_Get();
    CURRENT_FRAME(thread) = hidden.frame;
    RECURSION_LEFT(thread) -= hidden.depth;
}

static int replaced_status;

static void exit_with_replaced_status(void) {
    exit(replaced_status);
}

void top_level_replace_status(int status) {
    replaced_status = status;
    (void)Py_AtExit(exit_with_replaced_status);
}

/* After Ctrl-C Python dies of the signal, which tells a shell to stop its script too. */
static void exit_interrupted(void) {
#ifdef _WIN32
    exit((int)0xC000013AU); /* STATUS_CONTROL_C_EXIT */
#else
    (void)fflush(NULL);
    (void)signal(SIGINT, SIG_DFL);
    (void)raise(SIGINT);
#endif
}

/* Turns the program's result, which it releases, into SystemExit. */
static PyObject *end_program(PyObject *result, HiddenStack hidden) {
    if (result || !PyErr_ExceptionMatches(PyExc_SystemExit)) {
        long status = result ? 0 : 1;
        Py_XDECREF(result);
        if (was_interrupted()) {
            status = 128 + SIGINT;
            (void)Py_AtExit(exit_interrupted);
        }
        if (status) {
            PyErr_Print();
        }
        PyObject *code = PyLong_FromLong(status);
        if (code) {
            PyErr_SetObject(PyExc_SystemExit, code);
            Py_DECREF(code);
        }
    }
    restore_stack(hidden);
    return NULL;
}

static bool call_start(PyObject *start) {
    PyObject *result = PyObject_CallNoArgs(start);
    Py_XDECREF(result);
    return result != NULL;
}

/* A script's output comes before its traceback. */
static void flush_streams(void) {
    PyObject *type;
    PyObject *value;
    PyObject *traceback;
    PyErr_Fetch(&type, &value, &traceback);
    const char *names[] = {"stderr", "stdout"};
    for (size_t at = 0; at < Py_ARRAY_LENGTH(names); at++) {
        PyObject *stream = PySys_GetObject(names[at]);
        if (stream) {
            Py_XDECREF(PyObject_CallMethod(stream, "flush", NULL));
            PyErr_Clear();
        }
    }
    PyErr_Restore(type, value, traceback);
}

static FILE *open_source(PyObject *path, const char *encoded_path) {
#ifdef _WIN32
    wchar_t *wide_path = PyUnicode_AsWideCharString(path, NULL);
    FILE *file = wide_path ? _wfopen(wide_path, L"rb") : NULL;
    PyMem_Free(wide_path);
#else
    FILE *file = fopen(encoded_path, "rb");
#endif
    if (!file) {
        PyErr_SetFromErrnoWithFilenameObject(PyExc_OSError, path);
    }
    return file;
}

PyObject *top_level_run_source(PyObject *start, PyObject *path, PyObject *globals) {
    PyObject *encoded = PyUnicode_EncodeFSDefault(path);
    if (!encoded) {
        return NULL;
    }
    const char *name = PyBytes_AS_STRING(encoded);
    FILE *file = open_source(path, name);
    if (file && call_start(start)) {
        HiddenStack hidden = hide_stack();
        /* NOLINTNEXTLINE(clang-analyzer-unix.Stream): its last argument has it close the file */
        PyObject *result = PyRun_FileEx(file, name, Py_file_input, globals, globals, 1);
        flush_streams();
        end_program(result, hidden);
    } else if (file) {
        (void)fclose(file);
    }
    Py_DECREF(encoded);
    return NULL;
}

PyObject *top_level_call(PyObject *start, PyObject *function, PyObject *arguments) {
    if (!call_start(start)) {
        return NULL;
    }
    HiddenStack hidden = hide_stack();
    return end_program(PyObject_Call(function, arguments, NULL), hidden);
}
