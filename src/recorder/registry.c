#include "recorder/registry.h"

#include "base/array.h"
#include "recorder/builtin_names.h"
#include "recorder/hooks.h"
#include "shared/convert.h"

enum { FUNCTIONS_KEPT_WITHOUT_USERS = 20000 };

Registry registry;

void registry_forget_code(const PyCodeObject *code) {
    FunctionId function = (FunctionId)key_map_remove(&registry.codes, (uintptr_t)code);
    if (function != NO_FUNCTION && registry.latest_codes[function] == code) {
        registry.latest_codes[function] = NULL;
    }
}

void registry_acquire(void) {
    registry.users++;
}

void registry_release(void) {
    if (--registry.users == 0 && registry.functions.count > FUNCTIONS_KEPT_WITHOUT_USERS) {
        functions_free(&registry.functions);
        key_map_free(&registry.builtins);
        key_map_free(&registry.codes);
        free((void *)registry.latest_codes);
        registry = (Registry){0};
    }
}

/* For one more function. */
static bool make_room(void) {
    size_t count = registry.functions.count;
    if (!ARRAY_RESERVE(registry.latest_codes, registry.latest_capacity, count + 1)) {
        return false;
    }
    registry.latest_codes[count] = NULL;
    return true;
}

static FunctionId intern(PyObject *file, int line, PyObject *name, PyObject *qualified_name) {
    PyObject *parts[] = {file, name, qualified_name};
    StringId ids[] = {NO_STRING, NO_STRING, NO_STRING};
    for (size_t at = 0; at < 3; at++) {
        Buffer text = {0};
        if (parts[at] && append_str(&text, parts[at])) {
            ids[at] = string_pool_intern(&registry.functions.strings, buffer_text(&text));
        }
        PyErr_Clear();
        buffer_free(&text);
    }
    return make_room() ? functions_intern_ids(&registry.functions, ids[0], line, ids[1], ids[2])
                       : NO_FUNCTION;
}

FunctionId registry_add_code(PyCodeObject *code) {
    FunctionId function =
        intern(code->co_filename, code->co_firstlineno, code->co_name, code->co_qualname);
    bool ok = function != NO_FUNCTION && hooks_watch_code(code) &&
              key_map_set(&registry.codes, (uintptr_t)code, function);
    return ok && registry_find_code(code, &function) ? function : NO_FUNCTION;
}

FunctionId registry_add_builtin(const PyMethodDef *definition, PyObject *self, PyObject *module) {
    PyObject *label = builtin_label(definition, self, module);
    PyObject *qualified_name = label ? builtin_qualified_name(definition, self, module) : NULL;
    PyObject *file = qualified_name ? PyUnicode_FromString("~") : NULL;
    /* Making the label can run Python, and another thread may have been quicker. */
    FunctionId function = registry_find_builtin(definition);
    if (function == NO_FUNCTION && file) {
        function = intern(file, 0, label, qualified_name);
    }
    Py_XDECREF(file);
    Py_XDECREF(qualified_name);
    Py_XDECREF(label);
    bool ok =
        function != NO_FUNCTION && key_map_set(&registry.builtins, (uintptr_t)definition, function);
    return ok ? function : NO_FUNCTION;
}

void registry_forget_builtins(void) {
    key_map_free(&registry.builtins);
}

PyObject *registry_live_code(const Functions *functions, FunctionId id) {
    FunctionId function =
        make_room() ? functions_import(&registry.functions, functions, id) : NO_FUNCTION;
    PyObject *code = function == NO_FUNCTION ? NULL : (PyObject *)registry.latest_codes[function];
    return code && Py_REFCNT(code) > 0 ? Py_NewRef(code) : NULL;
}
