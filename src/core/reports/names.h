/* The names by which our own reports and exports call functions: short, and still unique. */
#pragma once

#include <stdbool.h>

#include "base/string_pool.h"
#include "model/functions.h"

typedef enum {
    ORIGIN_PROJECT,
    ORIGIN_PACKAGE, /* installed: under site-packages or dist-packages */
    ORIGIN_STANDARD_LIBRARY,
    ORIGIN_BUILTIN,
} Origin;

typedef struct {
    StringId name; /* "json.decoder.JSONDecoder.decode"; no other function has it */
    StringId module; /* "json.decoder" */
    StringId package; /* "json" */
    StringId short_path; /* "json/decoder.py", without the install prefix; empty for a builtin */
    Origin origin;
} FunctionNames;

typedef struct {
    StringPool strings;
    FunctionNames *items; /* by FunctionId */
    size_t count;
} Names;

/* Returns false when memory runs out; free `names` either way. */
bool names_build(const Functions *functions, Names *names);

/* The unique name. Also takes CUT_FUNCTION. */
Text names_of(const Names *names, FunctionId function);

void names_free(Names *names);
