#include "process/reporter.h"

#ifdef _WIN32

#include "recorder/system/windows_api.h"

bool reporter_prepare(PyObject *command) {
    return true;
}
bool reporter_run(const Profile *profile, bool waits) {
    return false;
}

PyObject *environment_entries(void) {
    wchar_t *block = GetEnvironmentStringsW();
    PyObject *entries = block ? PyList_New(0) : PyErr_NoMemory();
    for (const wchar_t *entry = block; entries && *entry; entry += wcslen(entry) + 1) {
        PyObject *text = PyUnicode_FromWideChar(entry, -1);
        PyObject *bytes = text ? PyUnicode_EncodeFSDefault(text) : NULL;
        if (!bytes || PyList_Append(entries, bytes) < 0) {
            Py_CLEAR(entries);
        }
        Py_XDECREF(bytes);
        Py_XDECREF(text);
    }
    if (block) {
        FreeEnvironmentStringsW(block);
    }
    return entries;
}

#else

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

#include "cpython/convert.h"
#include "files/profile_file.h"
#include "recorder/system/disk.h"

#ifdef __APPLE__
#include <crt_externs.h>
#define environ (*_NSGetEnviron())
#elif !defined(__GLIBC__)
extern char **environ;
#endif

static char **words;
static char **environment;

static PyObject *describe_entry(const void *entries, size_t index) {
    return PyBytes_FromString(((char *const *)entries)[index]);
}

PyObject *environment_entries(void) {
    size_t count = 0;
    while (environ && environ[count]) {
        count++;
    }
    return list_of((const void *)environ, count, describe_entry);
}

static bool store_strings(PyObject *list, char ***place) {
    char **strings = (char **)calloc((size_t)PyList_GET_SIZE(list) + 1, sizeof *strings);
    if (!strings) {
        PyErr_NoMemory();
        return false;
    }
    for (Py_ssize_t at = 0; at < PyList_GET_SIZE(list); at++) {
        strings[at] = PyBytes_AsString(PyList_GET_ITEM(list, at));
    }
    free((void *)*place);
    *place = strings;
    return !PyErr_Occurred();
}

bool reporter_prepare(PyObject *command) {
    static PyObject *entries;
    Py_XSETREF(entries, environment_entries());
    return entries && store_strings(entries, &environment) && store_strings(command, &words);
}

/* Returns 0 on failure. */
static pid_t start(int input) {
    posix_spawn_file_actions_t actions;
    pid_t child = 0;
    if (posix_spawn_file_actions_init(&actions) == 0) {
        if (posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO) != 0 ||
            posix_spawn(&child, words[0], &actions, NULL, words, environment) != 0) {
            child = 0;
        }
        posix_spawn_file_actions_destroy(&actions);
    }
    return child;
}

bool reporter_run(const Profile *profile, bool waits) {
    int ends[2];
    if (!words || !words[0] || pipe(ends) != 0) {
        return false;
    }
    fcntl(ends[1], F_SETFD, FD_CLOEXEC);
    pid_t child = start(ends[0]);
    close(ends[0]);
    Buffer content = {0};
    bool sent = child && profile_file_write(&content, profile, true) &&
                disk_write_descriptor(ends[1], buffer_text(&content)) == 0;
    buffer_free(&content);
    int status = 0;
    if (waits) {
        close(ends[1]);
        if (child) {
            waitpid(child, &status, 0);
        }
    }
    return sent && status == 0;
}

#endif
