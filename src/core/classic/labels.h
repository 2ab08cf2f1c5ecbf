/* Labels, and the width of the "standard name" that reports print for one: "file:line(name)". */
#pragma once

#include "model/functions.h"

typedef struct {
    Text file;
    int64_t line;
    Text name;
} Label;

/* Valid until the next function is interned. */
static inline Label label_of(const Functions *functions, FunctionId id) {
    return (Label){function_file(functions, id), functions->items[id].line,
                   function_name(functions, id)};
}

/* Returns NO_FUNCTION when memory runs out. */
static inline FunctionId intern_label(Functions *functions, Label label) {
    return functions_intern(functions, label.file, label.line, label.name, label.name);
}

/* The length of the standard name in code points, which is what columns are padded by. */
size_t standard_name_width(Label label);

/* No standard name of `label` is wider than this, which is quicker to find. */
static inline size_t standard_name_width_limit(Label label) {
    return label.file.length + label.name.length + sizeof ":-9223372036854775808()";
}
