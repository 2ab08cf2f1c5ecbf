/* Orders functions by the classic sort keys. */
#pragma once

#include "model/table.h"

/* The numbers are those that `Stats.sort_arg_dict_default` shows to Python. */
typedef enum {
    COLUMN_PRIMITIVE_CALLS,
    COLUMN_CALLS,
    COLUMN_SELF_TIME,
    COLUMN_CUMULATIVE_TIME,
    COLUMN_FILE,
    COLUMN_LINE,
    COLUMN_NAME,
    COLUMN_STANDARD_NAME,
    COLUMN_LABEL, /* file, then line, then name */
    COLUMN_COUNT,
} ClassicColumn;

typedef struct {
    ClassicColumn column;
    bool falling;
} SortField;

/* Sorts `ids` by each field in turn. Ties keep their order, and a function without a row has zero
 * figures. Returns false when memory runs out; `ids` is then unchanged. */
bool classic_sort(const Functions *functions, const Table *table, const SortField *fields,
                  size_t field_count, FunctionId *ids, size_t count);
