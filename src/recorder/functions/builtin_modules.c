#include "recorder/functions/builtin_modules.h"

#include "naming/paths.h"
#include "recorder/functions/source_files.h"
#include "recorder/system/file_system.h"
#include "recorder/thunks/pool.h"

/* To find the library of an address takes long, and a library is never unloaded. */
static StringPool library_modules;
static KeyMap library_modules_by_address;

static bool is_builtins(Text name) {
    return text_equals(name, text_of("builtins"));
}

static void find_declared(Buffer *name, const PyTypeObject *type, PyObject *self,
                          PyObject *module) {
    if (type && strrchr(type->tp_name, '.')) {
        buffer_append(name, type->tp_name, (size_t)(strrchr(type->tp_name, '.') - type->tp_name));
    } else if (type) {
        if (type->tp_flags & Py_TPFLAGS_HEAPTYPE && type->tp_dict) {
            append_if_str(name, PyDict_GetItemString(type->tp_dict, "__module__"));
        }
    } else if (!append_if_str(name, module)) {
        PyObject *owner = module && PyModule_Check(module) ? module : self;
        PyObject *globals = owner && PyModule_Check(owner) ? PyModule_GetDict(owner) : NULL;
        append_if_str(name, globals ? PyDict_GetItemString(globals, "__name__") : NULL);
    }
}

/* Appends nothing if the address is in the interpreter. Returns false if it is in no library. */
static bool find_library_module(Buffer *name, const void *address) {
    static Buffer interpreter;
    StringId known = (StringId)key_map_get(&library_modules_by_address, (uintptr_t)address);
    if (known != NO_STRING) {
        buffer_append_text(name, string_pool_text(&library_modules, known));
        return true;
    }
    Buffer library = {0};
    bool found = (interpreter.length || append_library_at(&interpreter, PyType_Type.tp_name)) &&
                 append_library_at(&library, address);
    Text path = buffer_text(&library);
    if (found && !text_equals(path, buffer_text(&interpreter))) {
        size_t start = path_name_start(path);
        Text stem = text_until(path, start + text_find(text_from(path, start), "."));
        (void)(text_take_suffix(&stem, "/__init__") || text_take_suffix(&stem, "\\__init__"));
        append_module_by_folders(name, path, stem);
    }
    known = found && !name->failed ? string_pool_intern(&library_modules, buffer_text(name))
                                   : NO_STRING;
    if (known != NO_STRING) {
        key_map_set(&library_modules_by_address, (uintptr_t)address, known);
    }
    name->failed |= library.failed || interpreter.failed;
    if (interpreter.failed) {
        buffer_free(&interpreter);
    }
    buffer_free(&library);
    return found;
}

static Text package_of(Text module) {
    return text_until(module, text_find(module, "."));
}

void append_builtin_module(Buffer *out, const PyMethodDef *definition, const PyTypeObject *type,
                           PyObject *self, PyObject *module) {
    Buffer declared = {0};
    Buffer library = {0};
    find_declared(&declared, type, self, module);
    Text name = buffer_text(&declared);
    PyObject *imported = imported_module(name);
    /* cffi binds its functions to objects of its own, and puts their module at the top. */
    bool is_believed = type || !self ? imported && !is_builtins(name) : imported == self;
    name.length = is_builtins(name) ? 0 : name.length;
    if (!is_believed) {
        const Thunk *thunk = pool_find(ANY_FUNCTION(definition->ml_meth));
        /* Of these, a binding library may have put the first two on the heap. */
        (void)((type && find_library_module(&library, type)) ||
               find_library_module(&library, definition->ml_name) ||
               find_library_module(&library, thunk ? (const void *)thunk->original
                                                   : (const void *)definition->ml_meth));
    }
    Text found = buffer_text(&library);
    /* A module that is in no package may well declare the one that wraps it, as `_decimal` does. */
    bool replaces =
        found.length && (!name.length || (module_depth(found) > 1 &&
                                          !text_equals(package_of(found), package_of(name))));
    buffer_append_text(out, replaces ? found : name);
    out->failed |= declared.failed || library.failed;
    buffer_free(&declared);
    buffer_free(&library);
}
