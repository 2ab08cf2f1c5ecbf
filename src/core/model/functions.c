#include "model/functions.h"

#include <stdlib.h>

#include "base/array.h"

/* Returns the first function with this label, or NO_FUNCTION and the key that is free for it. */
static FunctionId find_label(const Functions *functions, StringId file, int64_t line, StringId name,
                             uint64_t *key) {
    for (*key = key_hash(key_hash(key_pair(file, name)) + (uint64_t)line);; ++*key) {
        FunctionId id = (FunctionId)key_map_get(&functions->by_label, *key);
        if (id == NO_FUNCTION) {
            return id;
        }
        const Function *function = &functions->items[id];
        if (function->file == file && function->name == name && function->line == line) {
            return id;
        }
    }
}

static FunctionId add(Functions *functions, Function function, KeyMap *index, uint64_t key) {
    if (functions->count >= CUT_FUNCTION ||
        !ARRAY_RESERVE(functions->items, functions->capacity, functions->count + 1) ||
        !key_map_set(index, key, functions->count)) {
        return NO_FUNCTION;
    }
    functions->items[functions->count] = function;
    return (FunctionId)functions->count++;
}

bool functions_reserve(Functions *functions, size_t count) {
    enum { STRINGS_OF_A_FUNCTION = 2 };
    return ARRAY_RESERVE(functions->items, functions->capacity, count) &&
           key_map_reserve(&functions->by_label, count) &&
           key_map_reserve(&functions->strings.by_hash, STRINGS_OF_A_FUNCTION * count);
}

static bool is_same(const Function *left, const Function *right) {
    return left->label == right->label && left->qualified_name == right->qualified_name &&
           left->source == right->source;
}

FunctionId functions_intern_function(Functions *functions, Function function) {
    if (function.file == NO_STRING || function.name == NO_STRING ||
        function.qualified_name == NO_STRING) {
        return NO_FUNCTION;
    }
    uint64_t key;
    function.label = find_label(functions, function.file, function.line, function.name, &key);
    if (function.label == NO_FUNCTION) {
        function.label = (FunctionId)functions->count;
        return add(functions, function, &functions->by_label, key);
    }
    if (is_same(&functions->items[function.label], &function)) {
        return function.label;
    }
    key = key_hash(key_hash(key_pair(function.label, function.qualified_name)) + function.source);
    for (;; key++) {
        FunctionId id = (FunctionId)key_map_get(&functions->others, key);
        if (id == NO_FUNCTION) {
            return add(functions, function, &functions->others, key);
        }
        if (is_same(&functions->items[id], &function)) {
            return id;
        }
    }
}

FunctionId functions_intern_ids(Functions *functions, StringId file, int64_t line, StringId name,
                                StringId qualified_name) {
    return functions_intern_function(
        functions, (Function){file, name, qualified_name, line, NO_FUNCTION, NO_SOURCE});
}

FunctionId functions_intern_label(Functions *functions, StringId file, int64_t line,
                                  StringId name) {
    uint64_t key;
    FunctionId label = find_label(functions, file, line, name, &key);
    return label != NO_FUNCTION ? label : functions_intern_ids(functions, file, line, name, name);
}

FunctionId functions_intern(Functions *functions, Text file, int64_t line, Text name,
                            Text qualified_name) {
    StringId file_id = string_pool_intern(&functions->strings, file);
    StringId name_id = string_pool_intern(&functions->strings, name);
    StringId qualified_id = string_pool_intern(&functions->strings, qualified_name);
    return functions_intern_ids(functions, file_id, line, name_id, qualified_id);
}

static StringId copy_string(Functions *functions, const Functions *other, StringId id) {
    return string_pool_intern(&functions->strings, string_pool_text(&other->strings, id));
}

SourceId functions_import_source(Functions *functions, const Functions *other,
                                 SourceId id_in_other) {
    CodeSource source = other->sources.items[id_in_other];
    source.path = copy_string(functions, other, source.path);
    source.module = copy_string(functions, other, source.module);
    return sources_intern(&functions->sources, &functions->strings, source);
}

FunctionId functions_import(Functions *functions, const Functions *other, FunctionId id_in_other) {
    Function function = other->items[id_in_other];
    function.file = copy_string(functions, other, function.file);
    function.name = copy_string(functions, other, function.name);
    function.qualified_name = copy_string(functions, other, function.qualified_name);
    if (function.source != NO_SOURCE) {
        function.source = functions_import_source(functions, other, function.source);
        if (function.source == NO_SOURCE) {
            return NO_FUNCTION;
        }
    }
    return functions_intern_function(functions, function);
}

static StringId import_string(Functions *functions, const Functions *other, StringId *known,
                              StringId id) {
    if (known[id] == NO_STRING) {
        known[id] = copy_string(functions, other, id);
    }
    return known[id];
}

bool functions_import_all(Functions *functions, const Functions *other, FunctionId *ids) {
    StringId *known = malloc((other->strings.count + 1) * sizeof *known);
    SourceId *sources = calloc(other->sources.count + 1, sizeof *sources);
    bool ok = known && sources;
    if (ok) {
        memset(known, 0xFF, other->strings.count * sizeof *known);
    }
    for (SourceId id = 0; ok && id < other->sources.count; id++) {
        sources[id] = functions_import_source(functions, other, id);
        ok = sources[id] != NO_SOURCE;
    }
    for (size_t at = 0; ok && at < other->count; at++) {
        Function function = other->items[at];
        function.file = import_string(functions, other, known, function.file);
        function.name = import_string(functions, other, known, function.name);
        function.qualified_name = import_string(functions, other, known, function.qualified_name);
        function.source = function.source == NO_SOURCE ? NO_SOURCE : sources[function.source];
        ids[at] = functions_intern_function(functions, function);
        ok = ids[at] != NO_FUNCTION;
    }
    free(known);
    free(sources);
    return ok;
}

void functions_free(Functions *functions) {
    string_pool_free(&functions->strings);
    free(functions->items);
    key_map_free(&functions->by_label);
    key_map_free(&functions->others);
    sources_free(&functions->sources);
    *functions = (Functions){0};
}
