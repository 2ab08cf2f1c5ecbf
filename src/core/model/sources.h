/* Where functions came from, as it was found while the program ran. */
#pragma once

#include <stdint.h>

#include "base/string_pool.h"

typedef uint32_t SourceId;
#define NO_SOURCE UINT32_MAX

/* Files store these numbers. */
typedef enum {
    ORIGIN_PROJECT,
    ORIGIN_PACKAGE, /* installed: under site-packages or dist-packages */
    ORIGIN_STANDARD_LIBRARY,
    ORIGIN_BUILTIN,
} Origin;

enum { SIZE_UNKNOWN = -1, SIZE_OF_SEVERAL_VERSIONS = -2 };

/* Tells whether a file has changed since. */
typedef struct {
    int64_t size; /* in bytes, or one of the above */
    int64_t modified; /* nanoseconds since 1970; 0 without a size */
} Stamp;

/* A source file, which is known by its path; or a module of builtins, known by its name. */
typedef struct {
    StringId path; /* absolute and with links followed, if the file was there; empty for builtins */
    StringId module; /* empty if unknown */
    Origin origin;
    Stamp stamp;
} CodeSource;

/* A zeroed Sources is empty. Its strings are in a pool that its owner keeps. */
typedef struct {
    CodeSource *items;
    size_t count;
    size_t capacity;
    KeyMap index;
} Sources;

/* Finds or adds. Of two names for one file the fuller is kept, whichever came first.
 * Returns NO_SOURCE when memory runs out, or if a string is NO_STRING. */
SourceId sources_intern(Sources *sources, const StringPool *strings, CodeSource source);

/* Returns NO_SOURCE if there is none. */
SourceId sources_find_path(const Sources *sources, StringId path);

void sources_free(Sources *sources);

size_t module_depth(Text module);

bool path_is_absolute(Text path);

/* Appends `path` without ".", "name/.." and doubled separators. No file is looked at. */
void append_normal_path(Buffer *out, Text path);
