/* The names by which our own reports and exports call functions: short, and still unique. */
#pragma once

#include <stdbool.h>

#include "base/string_pool.h"
#include "model/functions.h"
#include "naming/paths.h"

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

#define CUT_NAME "(stacks cut)"

/* The unique name, or CUT_NAME for CUT_FUNCTION. */
Text names_of(const Names *names, FunctionId function);

static inline Text names_text(const Names *names, StringId id) {
    return string_pool_text(&names->strings, id);
}

/* "project", "package", "stdlib" or "builtin" */
const char *origin_name(Origin origin);

void names_free(Names *names);
