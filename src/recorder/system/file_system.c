#include "recorder/system/file_system.h"

#include <sys/stat.h>

#include "cpython/convert.h"
#include "naming/paths.h"

#define NANOSECONDS_PER_SECOND UINT64_C(1000000000)

bool append_if_str(Buffer *out, PyObject *string) {
    bool ok = string && PyUnicode_Check(string) && append_str(out, string);
    PyErr_Clear();
    return ok;
}

static bool append_and_release(Buffer *out, PyObject *string) {
    bool ok = append_if_str(out, string);
    Py_XDECREF(string);
    return ok;
}

static PyObject *path_to_str(Text path) {
    return memchr(path.bytes, 0, path.length) ? NULL : text_to_str(path);
}

#ifdef _WIN32
#include "recorder/system/windows_api.h"

enum { LONGEST_PATH = 1024 };

/* Free the result with PyMem_Free. */
static wchar_t *system_path(Text path) {
    PyObject *string = path_to_str(path);
    wchar_t *wide = string ? PyUnicode_AsWideCharString(string, NULL) : NULL;
    Py_XDECREF(string);
    PyErr_Clear();
    return wide;
}

/* Appends a backslash and the name of the file at `path`, as its folder spells that. */
static bool append_true_name(Buffer *out, const wchar_t *path, const wchar_t *given_name) {
    WIN32_FIND_DATAW entry;
    HANDLE search = FindFirstFileExW(path, FindExInfoBasic, &entry, FindExSearchNameMatch, NULL, 0);
    if (search != INVALID_HANDLE_VALUE) {
        FindClose(search);
    }
    buffer_append_byte(out, '\\');
    const wchar_t *name = search == INVALID_HANDLE_VALUE ? given_name : entry.cFileName;
    return append_and_release(out, PyUnicode_FromWideChar(name, -1));
}

/* This undoes other letter cases and short names. Links are rare on Windows, and to follow them
 * would turn a mapped drive into a network path. */
bool append_real_path(Buffer *out, Text path) {
    wchar_t full[LONGEST_PATH];
    wchar_t *wide = system_path(path);
    bool ok = wide && _wfullpath(full, wide, LONGEST_PATH);
    PyMem_Free(wide);
    if (!ok || full[1] != L':') {
        return ok && append_and_release(out, PyUnicode_FromWideChar(full, -1));
    }
    buffer_format(out, "%c:", Py_TOUPPER(full[0]));
    for (wchar_t *name = full + 3; ok && *name;) {
        wchar_t *end = name + wcscspn(name, L"\\");
        wchar_t separator = *end;
        *end = 0;
        ok = append_true_name(out, full, name);
        *end = separator;
        name = separator ? end + 1 : end;
    }
    return ok;
}

bool append_library_at(Buffer *out, const void *address) {
    wchar_t path[LONGEST_PATH];
    HMODULE library;
    return GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS |
                                  GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT,
                              address, &library) &&
           GetModuleFileNameW(library, path, LONGEST_PATH) &&
           append_and_release(out, PyUnicode_FromWideChar(path, -1));
}

/* In nanoseconds since 1970, as os.stat has it. */
static int64_t unix_time(FILETIME time) {
    const uint64_t steps_before_1970 = UINT64_C(116444736000000000);
    uint64_t steps = (uint64_t)time.dwHighDateTime << 32 | time.dwLowDateTime;
    return (int64_t)((steps - steps_before_1970) * 100);
}

static bool is_spelled_otherwise(const wchar_t *wide, Text path) {
    Buffer name = {0};
    bool differs =
        path.length > 1 && path.bytes[0] != '\\' && append_true_name(&name, wide, L"") &&
        name.length > 1 &&
        !text_equals(text_from(buffer_text(&name), 1), text_from(path, path_name_start(path)));
    buffer_free(&name);
    return differs;
}

FileKind look_at_file(Text path, Stamp *stamp) {
    WIN32_FILE_ATTRIBUTE_DATA status;
    wchar_t *wide = system_path(path);
    FileKind kind = FILE_MISSING;
    if (wide && GetFileAttributesExW(wide, GetFileExInfoStandard, &status) &&
        !(status.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY)) {
        *stamp = (Stamp){(int64_t)status.nFileSizeHigh << 32 | status.nFileSizeLow,
                         unix_time(status.ftLastWriteTime)};
        kind = is_spelled_otherwise(wide, path) ? FILE_LINK : FILE_REGULAR;
    }
    PyMem_Free(wide);
    return kind;
}

#else
#include <dlfcn.h>

#ifdef __APPLE__
#define st_mtim st_mtimespec
#endif

/* Any other encoding might be a codec that is written in Python. */
static PyObject *system_path(Text path) {
    PyObject *string = path_to_str(path);
    PyObject *bytes = string ? PyUnicode_AsEncodedString(string, "utf-8", "surrogateescape") : NULL;
    Py_XDECREF(string);
    PyErr_Clear();
    return bytes;
}

static bool append_system_path(Buffer *out, const char *path) {
    return path && append_and_release(out, PyUnicode_DecodeUTF8(path, (Py_ssize_t)strlen(path),
                                                                "surrogateescape"));
}

bool append_real_path(Buffer *out, Text path) {
    PyObject *bytes = system_path(path);
    char *real = bytes ? realpath(PyBytes_AS_STRING(bytes), NULL) : NULL;
    bool ok = append_system_path(out, real);
    free(real);
    Py_XDECREF(bytes);
    return ok;
}

bool append_library_at(Buffer *out, const void *address) {
    Dl_info library;
    return dladdr(address, &library) && append_system_path(out, library.dli_fname);
}

FileKind look_at_file(Text path, Stamp *stamp) {
    struct stat status;
    PyObject *bytes = system_path(path);
    bool found = bytes && lstat(PyBytes_AS_STRING(bytes), &status) == 0;
    Py_XDECREF(bytes);
    if (!found || !S_ISREG(status.st_mode)) {
        return found && S_ISLNK(status.st_mode) ? FILE_LINK : FILE_MISSING;
    }
    uint64_t modified =
        (uint64_t)status.st_mtim.tv_sec * NANOSECONDS_PER_SECOND + (uint64_t)status.st_mtim.tv_nsec;
    *stamp = (Stamp){status.st_size, (int64_t)modified};
    return FILE_REGULAR;
}
#endif
