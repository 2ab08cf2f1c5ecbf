#include "model/sources.h"

#include <stdlib.h>

#include "base/array.h"

size_t module_depth(Text module) {
    size_t depth = module.length > 0;
    for (size_t at = 0; at < module.length; at++) {
        depth += module.bytes[at] == '.';
    }
    return depth;
}

static void combine(CodeSource *known, const CodeSource *other, const StringPool *strings) {
    if (known->module != other->module) {
        Text old_name = string_pool_text(strings, known->module);
        Text new_name = string_pool_text(strings, other->module);
        size_t old_depth = module_depth(old_name);
        size_t new_depth = module_depth(new_name);
        if (new_depth == old_depth ? text_compare(new_name, old_name) < 0 : new_depth > old_depth) {
            known->module = other->module;
        }
    }
    known->origin = other->origin > known->origin ? other->origin : known->origin;
    if (known->stamp.size == SIZE_UNKNOWN) {
        known->stamp = other->stamp;
    } else if (other->stamp.size != SIZE_UNKNOWN &&
               (known->stamp.size != other->stamp.size ||
                known->stamp.modified != other->stamp.modified)) {
        known->stamp = (Stamp){SIZE_OF_SEVERAL_VERSIONS, 0};
    }
}

SourceId sources_intern(Sources *sources, const StringPool *strings, CodeSource source) {
    if (source.path == NO_STRING || source.module == NO_STRING) {
        return NO_SOURCE;
    }
    uint64_t key = source.origin == ORIGIN_BUILTIN ? key_pair(1, source.module) : source.path;
    SourceId id = (SourceId)key_map_get(&sources->index, key);
    if (id != NO_SOURCE) {
        combine(&sources->items[id], &source, strings);
        return id;
    }
    if (!ARRAY_RESERVE(sources->items, sources->capacity, sources->count + 1) ||
        !key_map_set(&sources->index, key, sources->count)) {
        return NO_SOURCE;
    }
    sources->items[sources->count] = source;
    return (SourceId)sources->count++;
}

SourceId sources_find_path(const Sources *sources, StringId path) {
    return (SourceId)key_map_get(&sources->index, path);
}

void sources_free(Sources *sources) {
    free(sources->items);
    key_map_free(&sources->index);
    *sources = (Sources){0};
}

static bool is_separator(char byte) {
    return byte == '/' || byte == '\\';
}

bool path_is_absolute(Text path) {
    return (path.length > 0 && is_separator(path.bytes[0])) ||
           (path.length > 2 && path.bytes[1] == ':' && is_separator(path.bytes[2]));
}

/* The length of "/", "C:\", "\\" or "file://". */
static size_t root_length(Text path) {
    size_t length = 0;
    while (length < path.length && !is_separator(path.bytes[length])) {
        length++;
    }
    length = length && path.bytes[length - 1] == ':' ? length : 0;
    while (length < path.length && is_separator(path.bytes[length])) {
        length++;
    }
    return length;
}

void append_normal_path(Buffer *out, Text path) {
    size_t start = path.length && path.bytes[0] == '<' ? path.length : root_length(path);
    buffer_append(out, path.bytes, start);
    size_t fixed = out->length; /* what ".." cannot take away */
    for (size_t end = start; start < path.length; start = ++end) {
        while (end < path.length && !is_separator(path.bytes[end])) {
            end++;
        }
        Text name = {path.bytes + start, end - start};
        bool is_folder = end < path.length;
        bool goes_up = is_folder && text_equals(name, text_of(".."));
        if (goes_up && out->length > fixed) {
            do {
                out->length--;
            } while (out->length > fixed && !is_separator(out->bytes[out->length - 1]));
        } else if (!is_folder || (name.length && !text_equals(name, text_of(".")))) {
            buffer_append(out, name.bytes, name.length + is_folder);
            fixed = goes_up ? out->length : fixed;
        }
    }
}
