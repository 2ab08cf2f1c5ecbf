/* Guesses where the module names of a project's files begin, from the paths of all of them.
 *
 * A directory with an __init__.py is a package, so names begin above it. Where no import was
 * profiled, they begin at "src", or at the highest nearby directory where the paths part. */
#pragma once

#include "base/string_pool.h"

typedef struct {
    StringId first_entry;
    bool forks; /* it has more than one entry */
    bool is_package;
} Directory;

/* A zeroed Layout is empty. */
typedef struct {
    StringPool paths;
    Directory *directories; /* by the id of the path */
    size_t capacity;
    bool failed; /* memory ran out */
} Layout;

void layout_add(Layout *layout, Text path);

/* The length of what comes before the module's name in a path that was added. */
size_t layout_prefix_length(Layout *layout, Text path);

void layout_free(Layout *layout);
