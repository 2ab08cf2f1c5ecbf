#include "recorder/system/file_system.h"

#include <sys/stat.h>

#include "cpython/convert.h"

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
#include <windows.h>

enum { LONGEST_PATH = 1024 };

/* Free the result with PyMem_Free. */
static wchar_t *system_path(Text path) {
    PyObject *string = path_to_str(path);
    wchar_t *wide = string ? PyUnicode_AsWideCharString(string, NULL) : NULL;
    Py_XDECREF(string);
    PyErr_Clear();
    return wide;
}

/* Links are rare on Windows, and to follow one would turn a mapped drive into a network path. */
bool append_real_path(Buffer *out, Text path) {
    wchar_t full[LONGEST_PATH];
    wchar_t *wide = system_path(path);
    bool found = wide && _wfullpath(full, wide, LONGEST_PATH);
    PyMem_Free(wide);
    return found && append_and_release(out, PyUnicode_FromWideChar(full, -1));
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

FileKind look_at_file(Text path, Stamp *stamp) {
    struct _stat64 status;
    wchar_t *wide = system_path(path);
    bool found = wide && _wstat64(wide, &status) == 0 && status.st_mode & _S_IFREG;
    PyMem_Free(wide);
    if (found) {
        *stamp = (Stamp){status.st_size, (int64_t)(status.st_mtime * NANOSECONDS_PER_SECOND)};
    }
    return found ? FILE_REGULAR : FILE_MISSING;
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
