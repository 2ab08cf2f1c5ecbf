/* Orders functions by the classic sort keys. */
#pragma once

#include "model/table.h"

/* The numbers are those that `Stats.sort_arg_dict_default` shows to Python. */
typedef enum {
    BY_PRIMITIVE_CALLS,
    BY_CALLS,
    BY_SELF_TIME,
    BY_CUMULATIVE_TIME,
    BY_FILE,
    BY_LINE,
    BY_NAME,
    BY_STANDARD_NAME,
    BY_LABEL, /* file, then line, then name */
    CLASSIC_COLUMNS,
} ClassicColumn;

typedef struct {
    ClassicColumn column;
    bool falling;
} SortField;

/* Sorts `ids` by each field in turn. Ties keep their order, and a function without a row has zero
 * figures. Returns false when memory runs out; `ids` is then unchanged. */
bool classic_sort(const Functions *functions, const Table *table, const SortField *fields,
                  size_t field_count, FunctionId *ids, size_t count);
