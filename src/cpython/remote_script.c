#include <Python.h>

#include "cpython/remote_script.h"

#if PY_VERSION_HEX >= 0x030E0000

#define Py_BUILD_CORE
#include <internal/pycore_debug_offsets.h>
#undef Py_BUILD_CORE

enum { LONGEST_PATH = 512 };

static bool read_at(int memory, uint64_t address, void *bytes, size_t size) {
    return pread(memory, bytes, size, (off_t)address) == (ssize_t)size;
}

static uint64_t pointer_at(int memory, uint64_t address) {
    uintptr_t value;
    return read_at(memory, address, &value, sizeof value) ? value : 0;
}

bool remote_script_is_forbidden(int memory, uint64_t runtime) {
    _Py_DebugOffsets offsets;
    if (!read_at(memory, runtime, &offsets, sizeof offsets)) {
        return false;
    }
    uint64_t interpreter = pointer_at(memory, runtime + offsets.runtime_state.interpreters_head);
    int enabled;
    return read_at(memory, interpreter + offsets.debugger_support.remote_debugging_enabled,
                   &enabled, sizeof enabled) &&
           !enabled;
}

bool remote_script_withdraw(int memory, uint64_t runtime, const char *path) {
    _Py_DebugOffsets offsets;
    size_t size = strlen(path) + 1;
    if (size > LONGEST_PATH || !read_at(memory, runtime, &offsets, sizeof offsets)) {
        return false;
    }
    uint64_t interpreter = pointer_at(memory, runtime + offsets.runtime_state.interpreters_head);
    uint64_t support = pointer_at(memory, interpreter + offsets.interpreter_state.threads_main) +
                       offsets.debugger_support.remote_debugger_support;
    uint64_t flag = support + offsets.debugger_support.debugger_pending_call;
    char waiting[LONGEST_PATH];
    int32_t pending;
    const int32_t none = 0;
    return read_at(memory, support + offsets.debugger_support.debugger_script_path, waiting,
                   size) &&
           memcmp(waiting, path, size) == 0 && read_at(memory, flag, &pending, sizeof pending) &&
           pending == 1 && pwrite(memory, &none, sizeof none, (off_t)flag) == sizeof none;
}

#else

bool remote_script_is_forbidden(int memory, uint64_t runtime) {
    return false;
}

bool remote_script_withdraw(int memory, uint64_t runtime, const char *path) {
    return false;
}

#endif
