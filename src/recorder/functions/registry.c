#include "recorder/functions/registry.h"

#include "base/array.h"
#include "cpython/call_sites.h"
#include "naming/paths.h"
#include "recorder/functions/builtin_names.h"
#include "recorder/hooks/hooks.h"
#include "recorder/system/file_system.h"
#include "recorder/system/libraries.h"
#include "recorder/system/sampling.h"
#include "recorder/threads.h"

enum { FUNCTIONS_KEPT_WITHOUT_USERS = 20000 };

Registry registry;

/* The sampler and the fast paths read the maps and `latest_codes` without the recorder's lock. */
static void begin_change(void) {
    sampling_lock();
    threads_hold();
}

static void end_change(void) {
    threads_release();
    sampling_unlock();
}

void registry_forget_code(const PyCodeObject *code) {
    call_sites_forget(code);
    if (key_map_get(&registry.codes, (uintptr_t)code) == KEY_MAP_ABSENT) {
        return;
    }
    begin_change();
    FunctionId function = (FunctionId)key_map_remove(&registry.codes, (uintptr_t)code);
    if (registry.latest_codes[function] == code) {
        registry.latest_codes[function] = NULL;
    }
    end_change();
}

void registry_acquire(void) {
    registry.users++;
}

void registry_release(void) {
    if (--registry.users == 0 && registry.functions.count > FUNCTIONS_KEPT_WITHOUT_USERS) {
        functions_free(&registry.functions);
        key_map_free(&registry.builtins);
        key_map_free(&registry.labelled);
        key_map_free(&registry.codes);
        key_map_free(&registry.sources);
        real_folders_free(&registry.real_folders);
        free((void *)registry.latest_codes);
        registry = (Registry){0};
    }
}

/* For one more function. */
static bool make_room(void) {
    size_t count = registry.functions.count;
    if (count == registry.latest_capacity) {
        begin_change();
        bool ok = ARRAY_RESERVE(registry.latest_codes, registry.latest_capacity, count + 1);
        end_change();
        if (!ok) {
            return false;
        }
    }
    registry.latest_codes[count] = NULL;
    return true;
}

static StringId intern_str(PyObject *string) {
    if (PyUnicode_Check(string) && PyUnicode_IS_COMPACT_ASCII(string)) {
        Text ascii = {PyUnicode_DATA(string), (size_t)PyUnicode_GET_LENGTH(string)};
        return string_pool_intern(&registry.functions.strings, ascii);
    }
    Buffer text = {0};
    StringId id = append_if_str(&text, string)
                      ? string_pool_intern(&registry.functions.strings, buffer_text(&text))
                      : NO_STRING;
    buffer_free(&text);
    return id;
}

static FunctionId intern(StringId file, int line, PyObject *name, PyObject *qualified_name,
                         SourceId source) {
    Function function = {.file = file, .line = line, .name = intern_str(name), .source = source};
    function.qualified_name = intern_str(qualified_name);
    return make_room() ? functions_intern_function(&registry.functions, function) : NO_FUNCTION;
}

/* When a module's body runs, its file may have changed, or a relative path may mean another. */
static SourceId source_of_code(const PyCodeObject *code, StringId file) {
    /* cloudpickle gives this name to the file of each function that it sends. */
    if (PyUnicode_CompareWithASCIIString(code->co_filename, "<dynamic-code>") == 0) {
        const Frame *frame = frame_of_starting_code(code);
        PyObject *original = frame ? PyDict_GetItemString(frame_globals(frame), "__file__") : NULL;
        return original ? source_of_file(&registry.functions, &registry.real_folders, original)
                        : NO_SOURCE;
    }
    SourceId command = source_of_command(&registry.functions, code);
    if (command != NO_SOURCE) {
        return command;
    }
    uint64_t known = key_map_get(&registry.sources, file);
    if (known != KEY_MAP_ABSENT && PyUnicode_CompareWithASCIIString(code->co_name, "<module>")) {
        return (SourceId)known;
    }
    SourceId source =
        source_of_file(&registry.functions, &registry.real_folders, code->co_filename);
    key_map_set(&registry.sources, file, source);
    return source;
}

static SourceId source_of_builtins(Text module) {
    Functions *functions = &registry.functions;
    CodeSource source = {.path = string_pool_intern(&functions->strings, text_of("")),
                         .origin = ORIGIN_BUILTIN,
                         .stamp.size = SIZE_UNKNOWN};
    source.module = string_pool_intern(&functions->strings, module);
    return sources_intern(&functions->sources, &functions->strings, source);
}

/* The code of a dataclass's generated method does not know its class, but the function does. */
static PyObject *qualified_name_of(const PyCodeObject *code) {
    bool is_generated = PyUnicode_CompareWithASCIIString(code->co_filename, "<string>") == 0;
    const Frame *frame = is_generated ? frame_of_starting_code(code) : NULL;
    PyObject *name = code->co_qualname;
    Text text = PyUnicode_IS_COMPACT_ASCII(name) ? text_of(PyUnicode_DATA(name)) : text_of("");
    return frame && text_starts_with(text, text_of("__create_fn__.")) ? frame_function_name(frame)
                                                                      : name;
}

FunctionId registry_add_code(PyCodeObject *code) {
    StringId file = intern_str(code->co_filename);
    FunctionId function = file == NO_STRING
                              ? NO_FUNCTION
                              : intern(file, code->co_firstlineno, code->co_name,
                                       qualified_name_of(code), source_of_code(code, file));
    bool ok = function != NO_FUNCTION && hooks_watch_code(code);
    begin_change();
    ok = ok && key_map_set(&registry.codes, (uintptr_t)code, function);
    end_change();
    return ok && registry_find_code(code, &function) ? function : NO_FUNCTION;
}

static FunctionId describe_builtin(const PyMethodDef *definition, PyObject *self,
                                   PyObject *module) {
    Buffer home = {0};
    PyObject *label = builtin_label(definition, self, module);
    PyObject *qualified_name =
        label ? builtin_qualified_name(definition, self, module, &home) : NULL;
    /* Making the label can run Python, and another thread may have been quicker. */
    FunctionId function = registry_find_builtin(definition);
    if (function == NO_FUNCTION && qualified_name) {
        StringId file = string_pool_intern(&registry.functions.strings, text_of("~"));
        SourceId source = home.length ? source_of_builtins(buffer_text(&home)) : NO_SOURCE;
        if (source != NO_SOURCE || !home.length) {
            function = intern(file, 0, label, qualified_name, source);
        }
    }
    buffer_free(&home);
    Py_XDECREF(qualified_name);
    Py_XDECREF(label);
    return function;
}

/* 0 if the label may change unnoticed. */
static uint64_t key_of_label(const PyMethodDef *definition, PyObject *self, PyObject *module) {
    uint64_t version = self ? type_version(Py_TYPE(self)) : 1;
    return version
               ? key_hash(key_hash(key_hash((uintptr_t)definition) + (uintptr_t)module) + version)
               : 0;
}

FunctionId registry_add_builtin(const PyMethodDef *definition, PyObject *self, PyObject *module) {
    uint64_t key = key_of_label(definition, self, module);
    FunctionId function = key ? (FunctionId)key_map_get(&registry.labelled, key) : NO_FUNCTION;
    if (function == NO_FUNCTION) {
        function = describe_builtin(definition, self, module);
        if (registry.labelled.count > FUNCTIONS_KEPT_WITHOUT_USERS) {
            key_map_free(&registry.labelled);
        }
        /* A definition on the heap may be freed. */
        if (key && function != NO_FUNCTION && registry_find_builtin(definition) == NO_FUNCTION &&
            library_holds(definition)) {
            key_map_set(&registry.labelled, key, function);
        }
    }
    begin_change();
    bool ok =
        function != NO_FUNCTION && key_map_set(&registry.builtins, (uintptr_t)definition, function);
    end_change();
    return ok ? function : NO_FUNCTION;
}

FunctionId registry_collector(void) {
    if (!registry.has_collector) {
        Text name = text_of(COLLECTOR_NAME);
        FunctionId collector =
            make_room() ? functions_intern(&registry.functions, text_of("~"), 0, name, name)
                        : NO_FUNCTION;
        begin_change();
        registry.collector = collector;
        registry.has_collector = collector != NO_FUNCTION;
        end_change();
    }
    return registry.collector;
}

void registry_forget_builtins(void) {
    key_map_free(&registry.builtins);
}

PyObject *registry_live_code(const Functions *functions, FunctionId id) {
    FunctionId function =
        make_room() ? functions_import(&registry.functions, functions, id) : NO_FUNCTION;
    PyObject *code =
        function == NO_FUNCTION ? NULL : (PyObject *)SHARED_READ(registry.latest_codes[function]);
    return code ? try_to_revive(code) : NULL;
}
