/* The functions that a profile names, each with a small number.
 *
 * A function is (file, line, name, qualified name, source). Its label is the first three, which is
 * all that the classic table knows: several functions can share one. A builtin has file "~", line
 * 0, cProfile's "<built-in method time.sleep>" as its name and "time.sleep" as its qualified name.
 */
#pragma once

#include <stdint.h>

#include "base/key_map.h"
#include "base/string_pool.h"
#include "model/sources.h"

typedef uint32_t FunctionId;
#define NO_FUNCTION UINT32_MAX
/* Stands in a tree for all the calls under a node that the node budget had no room for. */
#define CUT_FUNCTION (UINT32_MAX - 1)
/* Likewise for the stacks that an export or a page had no room for. It is never in a profile. */
#define PRUNED_FUNCTION (CUT_FUNCTION - 1)

typedef struct {
    StringId file;
    StringId name;
    StringId qualified_name; /* equal to `name` when nothing better is known */
    int64_t line;
    FunctionId label; /* the first function that has this label */
    SourceId source; /* or NO_SOURCE */
} Function;

/* A zeroed Functions is empty. Ids count up from zero. */
typedef struct {
    StringPool strings;
    Function *items;
    size_t count;
    size_t capacity;
    KeyMap by_label;
    KeyMap others; /* those that are not the first with their label */
    Sources sources;
} Functions;

/* Spares growing step by step to about `count` functions. Returns false when memory runs out. */
bool functions_reserve(Functions *functions, size_t count);

/* Finds or adds a function. These return NO_FUNCTION when memory runs out. */
FunctionId functions_intern(Functions *functions, Text file, int64_t line, Text name,
                            Text qualified_name);
FunctionId functions_intern_ids(Functions *functions, StringId file, int64_t line, StringId name,
                                StringId qualified_name);
FunctionId functions_intern_function(Functions *functions, Function function); /* sets `label` */
FunctionId functions_import(Functions *functions, const Functions *other, FunctionId id_in_other);

/* Returns NO_SOURCE when memory runs out. */
SourceId functions_import_source(Functions *functions, const Functions *other,
                                 SourceId id_in_other);

/* Stores the id here of each function of `other`. Returns false when memory runs out. */
bool functions_import_all(Functions *functions, const Functions *other, FunctionId *ids);

/* The first function with this label, whatever its qualified name; adds one if there is none.
 * This is how a file that has only labels names its functions. */
FunctionId functions_intern_label(Functions *functions, StringId file, int64_t line, StringId name);

void functions_free(Functions *functions);

static inline Text function_file(const Functions *functions, FunctionId id) {
    return string_pool_text(&functions->strings, functions->items[id].file);
}

static inline Text function_name(const Functions *functions, FunctionId id) {
    return string_pool_text(&functions->strings, functions->items[id].name);
}

static inline Text function_qualified_name(const Functions *functions, FunctionId id) {
    return string_pool_text(&functions->strings, functions->items[id].qualified_name);
}

/* NULL if nothing was recorded. Valid until a source is added. */
static inline const CodeSource *function_source(const Functions *functions, FunctionId id) {
    SourceId source = functions->items[id].source;
    return source == NO_SOURCE ? NULL : &functions->sources.items[source];
}

static inline bool function_is_builtin(const Functions *functions, FunctionId id) {
    return functions->items[id].line == 0 &&
           text_equals(function_file(functions, id), text_of("~"));
}

/* The garbage collector is a builtin of this name, whose calls are its collections. They are none
 * of the program's calls, and the classic table gives their time to the function that allocated. */
#define COLLECTOR_NAME "<garbage collection>"

/* `id` may also be NO_FUNCTION or CUT_FUNCTION. */
static inline bool function_is_collector(const Functions *functions, FunctionId id) {
    return id < functions->count && functions->items[id].line == 0 &&
           text_equals(function_name(functions, id), text_of(COLLECTOR_NAME)) &&
           function_is_builtin(functions, id);
}
