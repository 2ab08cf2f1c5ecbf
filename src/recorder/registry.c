#include "recorder/registry.h"

#include "recorder/builtin_names.h"
#include "recorder/bytecode.h"
#include "shared/convert.h"

enum { FUNCTIONS_KEPT_WITHOUT_USERS = 20000 };

Registry registry = {.first_mark = 1};

static void on_code_freed(void *mark) {
    key_map_remove(&registry.live_code, (uintptr_t)mark - registry.first_mark);
}

static bool check_extra_layout(void) {
    PyCodeObject *code = PyCode_NewEmpty("", "", 0);
    void *probe = (void *)UINTPTR_MAX;
    bool ok = code && PyUnstable_Code_SetExtra((PyObject *)code, registry.extra_index, probe) == 0;
    if (ok && code_extra(code, registry.extra_index) != probe) {
        PyErr_SetString(PyExc_ImportError, "everycall does not know this Python's code objects");
        ok = false;
    }
    Py_XDECREF(code);
    return ok;
}

bool registry_init(void) {
    registry.extra_index = PyUnstable_Eval_RequestCodeExtraIndex(on_code_freed);
    if (registry.extra_index < 0) {
        PyErr_SetString(PyExc_ImportError, "other tools have taken every co_extra slot");
        return false;
    }
    return check_extra_layout();
}

void registry_acquire(void) {
    registry.users++;
}

void registry_release(void) {
    if (--registry.users == 0 && registry.functions.count > FUNCTIONS_KEPT_WITHOUT_USERS) {
        registry.first_mark += registry.functions.count;
        functions_free(&registry.functions);
        key_map_free(&registry.builtins);
        key_map_free(&registry.live_code);
        key_map_free(&registry.run_lengths);
    }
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
    return functions_intern_ids(&registry.functions, ids[0], line, ids[1], ids[2]);
}

FunctionId registry_add_code(PyCodeObject *code) {
    FunctionId function =
        intern(code->co_filename, code->co_firstlineno, code->co_name, code->co_qualname);
    uint64_t run = instructions_per_event(code);
    bool ok = function != NO_FUNCTION &&
              PyUnstable_Code_SetExtra((PyObject *)code, registry.extra_index,
                                       (void *)(registry.first_mark + function)) == 0 &&
              key_map_set(&registry.live_code, function, (uintptr_t)code) &&
              (!run || key_map_set(&registry.run_lengths, function, run));
    return ok ? function : NO_FUNCTION;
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

PyObject *registry_live_code(FunctionId function) {
    uint64_t address = key_map_get(&registry.live_code, function);
    PyObject *code = (PyObject *)(uintptr_t)address;
    return address != KEY_MAP_ABSENT && Py_REFCNT(code) > 0 ? Py_NewRef(code) : NULL;
}
