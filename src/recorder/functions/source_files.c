#include "recorder/functions/source_files.h"

#include <errno.h>

#include "cpython/convert.h"
#include "naming/paths.h"
#include "recorder/system/file_system.h"

enum { DEEPEST_MODULE = 16, MOST_FOLDERS = 4096 };

void real_folders_free(RealFolders *folders) {
    string_pool_free(&folders->paths);
    key_map_free(&folders->real);
    *folders = (RealFolders){0};
}

/* `folder` has its final separator, or is empty for the working folder. So has the result. */
static bool append_real_folder(Buffer *out, RealFolders *folders, Text folder) {
    StringId written =
        path_is_absolute(folder) ? string_pool_intern(&folders->paths, folder) : NO_STRING;
    StringId real = (StringId)key_map_get(&folders->real, written);
    if (real != NO_STRING) {
        buffer_append_text(out, string_pool_text(&folders->paths, real));
        return true;
    }
    if (!append_real_path(out, folder.length ? folder : text_of("."))) {
        return false;
    }
    if (path_name_start(buffer_text(out)) < out->length) {
        buffer_append_byte(out, out->bytes[0] == '/' ? '/' : '\\');
    }
    real = written == NO_STRING || out->failed
               ? NO_STRING
               : string_pool_intern(&folders->paths, buffer_text(out));
    return real == NO_STRING || key_map_set(&folders->real, written, real);
}

/* Fills the empty `real`. Returns false if there is no such file. */
static bool find_file(Buffer *real, RealFolders *folders, Text path, Stamp *stamp) {
    FileKind kind = look_at_file(path, stamp);
    if (kind == FILE_LINK) {
        return append_real_path(real, path) &&
               look_at_file(buffer_text(real), stamp) == FILE_REGULAR;
    }
    size_t name = path_name_start(path);
    if (kind == FILE_MISSING || !append_real_folder(real, folders, text_until(path, name))) {
        return false;
    }
    buffer_append_text(real, text_from(path, name));
    return true;
}

static Origin find_origin(RealFolders *folders, Text written, Text real) {
    size_t prefix_length;
    if (path_origin(real, &prefix_length) == ORIGIN_PACKAGE ||
        path_origin(written, &prefix_length) == ORIGIN_PACKAGE) {
        return ORIGIN_PACKAGE;
    }
    Buffer library = {0};
    Buffer real_library = {0};
    bool known = append_if_str(&library, PySys_GetObject("_stdlib_dir")) && library.length;
    buffer_append_byte(&library, '/');
    Origin origin;
    if (known && append_real_folder(&real_library, folders, buffer_text(&library))) {
        bool inside = text_starts_with(real, buffer_text(&real_library)) ||
                      text_starts_with(written, buffer_text(&library));
        origin = inside ? ORIGIN_STANDARD_LIBRARY : ORIGIN_PROJECT;
    } else {
        origin = path_origin(real, &prefix_length);
    }
    buffer_free(&library);
    buffer_free(&real_library);
    return origin;
}

static PyObject *dict_item(PyObject *dict, const char *key) {
    return dict && PyDict_Check(dict) ? PyDict_GetItemString(dict, key) : NULL;
}

PyObject *imported_module(Text name) {
    PyObject *modules = PySys_GetObject("modules");
    PyObject *key = modules && PyDict_Check(modules) ? text_to_str(name) : NULL;
    PyObject *module = key ? PyDict_GetItemWithError(modules, key) : NULL;
    Py_XDECREF(key);
    PyErr_Clear();
    return module;
}

static PyObject *globals_of(Text name) {
    PyObject *module = imported_module(name);
    return module && PyModule_Check(module) ? PyModule_GetDict(module) : NULL;
}

static bool are_globals_of(PyObject *globals, PyObject *file) {
    PyObject *own = dict_item(globals, "__file__");
    return own && PyUnicode_Check(own) && PyUnicode_Compare(own, file) == 0;
}

/* Tries each end of the path as the name of a module. */
static void find_imported_name(Buffer *name, PyObject *file, Text path) {
    Text stem = path_without_module_suffix(path);
    Text above = stem;
    for (int depth = 0; depth < DEEPEST_MODULE && above.length; depth++) {
        append_with_separator(name, text_from(stem, path_name_start(above)), '.');
        if (are_globals_of(globals_of(buffer_text(name)), file)) {
            return;
        }
        name->length = 0;
        above = path_parent(above);
    }
}

/* The name that was given to `-m`, here or in the process that spawned this one. */
static void find_main_name(Buffer *name, PyObject *file) {
    PyObject *candidates[] = {PyEval_GetGlobals(), globals_of(text_of("__main__")),
                              globals_of(text_of("__mp_main__"))};
    for (size_t at = 0; at < sizeof candidates / sizeof(PyObject *); at++) {
        PyObject *spec =
            are_globals_of(candidates[at], file) ? dict_item(candidates[at], "__spec__") : NULL;
        if (spec && strcmp(Py_TYPE(spec)->tp_name, "ModuleSpec") == 0) {
            PyObject *key = PyUnicode_FromString("name");
            PyObject *value = key && !type_attribute(Py_TYPE(spec), key)
                                  ? PyObject_GenericGetAttr(spec, key)
                                  : NULL;
            append_if_str(name, value);
            Py_XDECREF(value);
            Py_XDECREF(key);
            return;
        }
    }
}

static bool is_package(Text folder) {
    Text name = text_from(folder, path_name_start(folder));
    if (!name.length || text_find(name, ".") < name.length || text_find(name, "-") < name.length) {
        return false;
    }
    Buffer path = {0};
    Stamp stamp;
    buffer_append_text(&path, folder);
    buffer_append_string(&path, "/__init__.py");
    bool found = !path.failed && look_at_file(buffer_text(&path), &stamp) != FILE_MISSING;
    buffer_free(&path);
    return found;
}

void append_module_by_folders(Buffer *out, Text path, Text stem) {
    size_t start;
    if (path_origin(path, &start) != ORIGIN_PACKAGE || start >= stem.length) {
        /* A folder that is run as a program need be no package. */
        bool is_main = text_equals(text_from(stem, path_name_start(stem)), text_of("__main__"));
        Text top = is_main ? path_parent(stem) : stem;
        while (is_package(path_parent(top))) {
            top = path_parent(top);
        }
        start = path_name_start(top);
    }
    append_with_separator(out, text_from(stem, start), '.');
}

/* The folders give a script the name that it has when it is imported or run with `-m`. Only the
 * import system knows of a package that has no __init__.py. */
static void find_module(Buffer *name, PyObject *file, Text written, Text real, Origin origin) {
    find_imported_name(name, file, written);
    if (text_equals(buffer_text(name), text_of("__main__"))) {
        name->length = 0;
    }
    bool imported = name->length > 0;
    if (!imported) {
        find_main_name(name, file);
    }
    if (!real.length || (imported && origin != ORIGIN_PROJECT)) {
        return;
    }
    Buffer by_folders = {0};
    append_module_by_folders(&by_folders, real, path_without_module_suffix(real));
    if (module_depth(buffer_text(&by_folders)) >= module_depth(buffer_text(name)) + imported) {
        name->length = 0;
        buffer_append_text(name, buffer_text(&by_folders));
    }
    name->failed |= by_folders.failed;
    buffer_free(&by_folders);
}

static SourceId add_source(Functions *functions, RealFolders *folders, PyObject *file, Text path) {
    Buffer real = {0};
    Buffer module = {0};
    CodeSource source = {0};
    bool found = find_file(&real, folders, path, &source.stamp);
    if (found) {
        source.origin = find_origin(folders, path, buffer_text(&real));
    } else {
        size_t prefix_length;
        source.stamp = (Stamp){SIZE_UNKNOWN, 0};
        source.origin = path_origin(path, &prefix_length);
        real.length = 0;
        append_normal_path(&real, path);
    }
    find_module(&module, file, path, found ? buffer_text(&real) : text_of(""), source.origin);
    SourceId id = NO_SOURCE;
    if ((found || module.length) && real.length && !real.failed && !module.failed) {
        source.path = string_pool_intern(&functions->strings, buffer_text(&real));
        source.module = string_pool_intern(&functions->strings, buffer_text(&module));
        id = sources_intern(&functions->sources, &functions->strings, source);
    }
    if (id != NO_SOURCE) {
        functions->sources.items[id].stamp = source.stamp; /* a module can be loaded again */
    }
    buffer_free(&real);
    buffer_free(&module);
    return id;
}

SourceId source_of_file(Functions *functions, RealFolders *folders, PyObject *file) {
    int programs_errno = errno;
    Buffer path = {0};
    bool is_path = append_if_str(&path, file) && path.length && path.bytes[0] != '<';
    SourceId id = is_path ? add_source(functions, folders, file, buffer_text(&path)) : NO_SOURCE;
    buffer_free(&path);
    if (folders->paths.count > MOST_FOLDERS) {
        real_folders_free(folders);
    }
    errno = programs_errno;
    return id;
}

static PyObject *command_code;

void source_note_command(PyObject *code) {
    Py_XSETREF(command_code, Py_NewRef(code));
}

/* NOLINTNEXTLINE(misc-no-recursion): the compiler has limited the depth */
static bool contains_code(PyObject *outer, const PyCodeObject *code) {
    bool found = outer == (PyObject *)code;
    PyObject *constants = PyCode_Check(outer) ? ((PyCodeObject *)outer)->co_consts : NULL;
    for (Py_ssize_t at = 0; !found && constants && at < PyTuple_GET_SIZE(constants); at++) {
        found = contains_code(PyTuple_GET_ITEM(constants, at), code);
    }
    return found;
}

SourceId source_of_command(Functions *functions, const PyCodeObject *code) {
    if (!command_code || PyUnicode_CompareWithASCIIString(code->co_filename, "<string>") ||
        !contains_code(command_code, code)) {
        return NO_SOURCE;
    }
    CodeSource source = {.origin = ORIGIN_PROJECT, .stamp.size = SIZE_UNKNOWN};
    source.path = string_pool_intern(&functions->strings, text_of("<command>"));
    source.module = string_pool_intern(&functions->strings, text_of("command"));
    return sources_intern(&functions->sources, &functions->strings, source);
}
