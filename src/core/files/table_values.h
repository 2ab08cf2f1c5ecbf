/* What the readers of a table and of the code objects in it share. */
#pragma once

#include "files/table.h"

typedef enum {
    VALUE_OPEN, /* a container that is still being read */
    VALUE_END,
    VALUE_NONE,
    VALUE_TRUE,
    VALUE_INTEGER,
    VALUE_REAL,
    VALUE_STRING,
    VALUE_CODE, /* `string` describes it */
    VALUE_CONSTANT, /* part of a code object, and of no use */
    VALUE_LABEL,
    VALUE_MARK,
    VALUE_EDGE,
    VALUE_CALLERS,
    VALUE_ROW,
} ValueKind;

/* In the order of the file. */
typedef struct {
    int64_t counts[2];
    double times[2];
} Numbers;

typedef struct {
    ValueKind kind;
    uint32_t first_caller; /* of a dict of callers or a row, in the reader's `callers` */
    uint32_t caller_count;
    union {
        int64_t integer;
        double real;
        StringId string;
        FunctionId label;
        Numbers numbers; /* of an edge or a row */
    };
} Value;

typedef struct {
    FunctionId function;
    bool count_only;
    Numbers numbers;
} Caller;

typedef struct {
    Scanner *scanner;
    Profile *profile;
    Value *numbered; /* what references refer to */
    size_t numbered_count;
    size_t numbered_capacity;
    StringId *interned; /* what Python 2's string references refer to */
    size_t interned_count;
    size_t interned_capacity;
    Caller *callers;
    size_t caller_count;
    size_t caller_capacity;
    size_t callers_kept; /* those up to here can still be referred to */
    size_t edges_read;
} TableReader;

/* These return false on a fault. */

/* Reads what follows a type code. */
bool table_read_content(TableReader *reader, unsigned code, Value *value, int depth);

/* Makes a place in `numbered`. A container takes its number before its contents do. */
bool table_take_number(TableReader *reader);

/* Steps over a code object, of any Python from 2.7 on, and keeps only a description. */
bool table_read_code(TableReader *reader, Value *value);
