#include "naming/layout.h"

#include <stdlib.h>

#include "base/array.h"
#include "naming/paths.h"

/* How many directories above a file are searched for a fork, and for a package. */
enum { FORK_LEVELS = 3, PACKAGE_LEVELS = 12 };

static StringId find(Layout *layout, Text path) {
    size_t count = layout->paths.count;
    StringId id = ARRAY_RESERVE(layout->directories, layout->capacity, count + 1)
                      ? string_pool_intern(&layout->paths, path)
                      : NO_STRING;
    if (id == count) {
        layout->directories[id] = (Directory){.first_entry = NO_STRING};
    }
    layout->failed |= id == NO_STRING;
    return id;
}

void layout_add(Layout *layout, Text path) {
    bool is_package = text_equals(text_from(path, path_name_start(path)), text_of("__init__.py"));
    StringId entry = find(layout, path);
    for (int level = 0; level < FORK_LEVELS && path.length; level++) {
        path = path_parent(path);
        StringId id = find(layout, path);
        if (layout->failed) {
            return;
        }
        Directory *directory = &layout->directories[id];
        if (directory->first_entry == NO_STRING) {
            directory->first_entry = entry;
        }
        directory->forks |= directory->first_entry != entry;
        directory->is_package |= is_package && level == 0;
        entry = id;
    }
}

size_t layout_prefix_length(Layout *layout, Text path) {
    size_t length = path_name_start(path);
    /* A relative path was given from the project's top. */
    bool relative = length && path.bytes[0] != '.' && path.bytes[0] != '/' &&
                    path.bytes[0] != '\\' && path.bytes[1] != ':';
    bool in_package = false;
    for (int level = 0; level < PACKAGE_LEVELS; level++) {
        path = path_parent(path);
        StringId id = path.length ? find(layout, path) : NO_STRING;
        if (id == NO_STRING) {
            return relative && !in_package ? 0 : length;
        }
        if (layout->directories[id].is_package) {
            length = path_name_start(path);
            in_package = true;
        } else if (text_equals(text_from(path, path_name_start(path)), text_of("src"))) {
            return in_package || level > FORK_LEVELS ? length : path.length + 1;
        } else if (layout->directories[id].forks && level < FORK_LEVELS && !in_package) {
            length = path.length + 1;
        }
    }
    return length;
}

void layout_free(Layout *layout) {
    string_pool_free(&layout->paths);
    free(layout->directories);
    *layout = (Layout){0};
}
