/* Every column that a report can have, and the values of one line. */
#pragma once

#include <stdint.h>

#include "base/text.h"

typedef enum {
    COLUMN_END, /* closes a list of columns */
    COLUMN_DEPTH,
    COLUMN_SELF,
    COLUMN_CUMULATIVE,
    COLUMN_TIME,
    COLUMN_CPU_TIME,
    COLUMN_SELF_CPU,
    COLUMN_BLOCKED,
    COLUMN_CUMULATIVE_BLOCKED,
    COLUMN_WAIT,
    COLUMN_WAIT_PER_CALL,
    COLUMN_SELF_PER_CALL,
    COLUMN_CUMULATIVE_PER_CALL,
    COLUMN_CALLS,
    COLUMN_PRIMITIVE_CALLS,
    COLUMN_RESUMES,
    COLUMN_SAMPLES,
    COLUMN_SELF_SAMPLES,
    COLUMN_LINE_SAMPLES,
    COLUMN_FUNCTIONS,
    COLUMN_SELF_CHANGE,
    COLUMN_CUMULATIVE_CHANGE,
    COLUMN_CALLS_CHANGE,
    COLUMN_RESUMES_CHANGE,
    COLUMN_OLD_SELF,
    COLUMN_OLD_CUMULATIVE,
    COLUMN_OLD_CALLS,
    COLUMN_OLD_RESUMES,
    COLUMN_OLD_SAMPLES,
    COLUMN_FUNCTION,
    COLUMN_OLD_FUNCTION,
    COLUMN_CALLER,
    COLUMN_CALLEE,
    COLUMN_MODULE,
    COLUMN_PACKAGE,
    COLUMN_PROCESS,
    COLUMN_PROCESS_ID,
    COLUMN_THREAD,
    COLUMN_THREAD_ID,
    COLUMN_ORIGIN,
    COLUMN_FILE,
    COLUMN_LINE,
    /* What a person reads at the end of a line, in place of the names above. */
    COLUMN_TITLE,
    COLUMN_REMARK,
    COLUMN_COUNT,
} ColumnId;

typedef enum {
    CELL_TEXT,
    CELL_COUNT,
    CELL_TIME,
    CELL_TIME_AND_SHARE,
    CELL_TIME_CHANGE,
    CELL_COUNT_CHANGE,
} CellKind;

enum {
    ONLY_FOR_CALLS = 1,
    ONLY_FOR_SAMPLES = 2,
    HIDDEN_WHEN_ZERO = 4, /* from text, if it is zero in every line */
    ONLY_FOR_TEXT = 8,
    ABOUT_BLOCKING = 16, /* in text only where that is notable; last in JSON and CSV */
};

typedef struct {
    const char *key; /* its name in JSON and CSV, and as a sort key */
    const char *heading; /* its name in text; NULL if it is only for JSON and CSV */
    CellKind kind;
    unsigned flags;
    unsigned expendable; /* the highest leaves a narrow terminal first; 0 never leaves */
} Column;

extern const Column COLUMNS[COLUMN_COUNT];

/* Returns COLUMN_END if there is none. */
ColumnId column_with_key(const char *key);

/* A zeroed Cell is unknown: blank in text and CSV, and null in JSON. */
typedef struct {
    bool known;
    union {
        Text text;
        int64_t count;
        double time;
        struct {
            double before;
            double after;
        } change;
    };
} Cell;

static inline Cell text_cell(Text text) {
    return (Cell){.known = true, .text = text};
}

/* A negative count means that the tool did not count. */
static inline Cell count_cell(int64_t count) {
    return (Cell){.known = count >= 0, .count = count};
}

static inline Cell time_cell(double seconds) {
    return (Cell){.known = true, .time = seconds};
}

static inline Cell change_cell(double before, double after) {
    return (Cell){.known = true, .change = {before, after}};
}

/* What a known cell is sorted by: its number, or the size of its change. */
double cell_size(const Cell *cell, ColumnId column);
