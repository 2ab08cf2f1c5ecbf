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

FunctionId functions_intern_ids(Functions *functions, StringId file, int64_t line, StringId name,
                                StringId qualified_name) {
    if (file == NO_STRING || name == NO_STRING || qualified_name == NO_STRING) {
        return NO_FUNCTION;
    }
    uint64_t key;
    FunctionId label = find_label(functions, file, line, name, &key);
    Function function = {file, name, qualified_name, line, label};
    if (label == NO_FUNCTION) {
        function.label = (FunctionId)functions->count;
        return add(functions, function, &functions->by_label, key);
    }
    if (functions->items[label].qualified_name == qualified_name) {
        return label;
    }
    KeyMap *others = &functions->by_label_and_qualified_name;
    key = key_pair(label, qualified_name);
    FunctionId id = (FunctionId)key_map_get(others, key);
    return id != NO_FUNCTION ? id : add(functions, function, others, key);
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

FunctionId functions_import(Functions *functions, const Functions *other, FunctionId id_in_other) {
    return functions_intern(functions, function_file(other, id_in_other),
                            other->items[id_in_other].line, function_name(other, id_in_other),
                            function_qualified_name(other, id_in_other));
}

static StringId import_string(Functions *functions, const Functions *other, StringId *known,
                              StringId id) {
    if (known[id] == NO_STRING) {
        known[id] = string_pool_intern(&functions->strings, string_pool_text(&other->strings, id));
    }
    return known[id];
}

bool functions_import_all(Functions *functions, const Functions *other, FunctionId *ids) {
    StringId *known = malloc((other->strings.count + 1) * sizeof *known);
    bool ok = known != NULL;
    if (ok) {
        memset(known, 0xFF, other->strings.count * sizeof *known);
    }
    for (size_t at = 0; ok && at < other->count; at++) {
        const Function *function = &other->items[at];
        StringId file = import_string(functions, other, known, function->file);
        StringId name = import_string(functions, other, known, function->name);
        StringId qualified_name = import_string(functions, other, known, function->qualified_name);
        ids[at] = functions_intern_ids(functions, file, function->line, name, qualified_name);
        ok = ids[at] != NO_FUNCTION;
    }
    free(known);
    return ok;
}

void functions_free(Functions *functions) {
    string_pool_free(&functions->strings);
    free(functions->items);
    key_map_free(&functions->by_label);
    key_map_free(&functions->by_label_and_qualified_name);
    *functions = (Functions){0};
}
