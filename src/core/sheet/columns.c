#include "sheet/columns.h"

#include <math.h>

const Column COLUMNS[COLUMN_COUNT] = {
    [COLUMN_DEPTH] = {"depth", NULL, CELL_COUNT, 0, 0},
    [COLUMN_SELF] = {"self_time", "self", CELL_TIME_AND_SHARE, 0, 1},
    [COLUMN_CUMULATIVE] = {"cumulative_time", "cumulative", CELL_TIME_AND_SHARE, 0, 1},
    [COLUMN_TIME] = {"time", "time", CELL_TIME_AND_SHARE, 0, 0},
    [COLUMN_CPU_TIME] = {"cpu_time", "on CPU", CELL_TIME, 0, 1},
    [COLUMN_SELF_CPU] = {"self_cpu_time", "on CPU", CELL_TIME, ONLY_FOR_CALLS | ABOUT_BLOCKING, 4},
    [COLUMN_BLOCKED] = {"blocked_time", "blocked", CELL_TIME, ONLY_FOR_CALLS | ABOUT_BLOCKING, 2},
    [COLUMN_CUMULATIVE_BLOCKED] = {"cumulative_blocked_time", "cum. blocked", CELL_TIME,
                                   ONLY_FOR_CALLS | ABOUT_BLOCKING, 3},
    [COLUMN_WAIT] = {"wait_time", "waited", CELL_TIME, ONLY_FOR_CALLS | HIDDEN_WHEN_ZERO, 2},
    [COLUMN_WAIT_PER_CALL] = {"wait_time_per_call", "wait/call", CELL_TIME, ONLY_FOR_CALLS, 0},
    [COLUMN_SELF_PER_CALL] = {"self_time_per_call", "self/call", CELL_TIME, ONLY_FOR_CALLS, 4},
    [COLUMN_CUMULATIVE_PER_CALL] = {"cumulative_time_per_call", "cum/call", CELL_TIME,
                                    ONLY_FOR_CALLS, 5},
    [COLUMN_CALLS] = {"calls", "calls", CELL_COUNT, ONLY_FOR_CALLS, 0},
    [COLUMN_PRIMITIVE_CALLS] = {"primitive_calls", NULL, CELL_COUNT, ONLY_FOR_CALLS, 0},
    [COLUMN_RESUMES] = {"resumes", "resumes", CELL_COUNT, ONLY_FOR_CALLS | HIDDEN_WHEN_ZERO, 3},
    [COLUMN_SAMPLES] = {"samples", "samples", CELL_COUNT, ONLY_FOR_SAMPLES, 0},
    [COLUMN_SELF_SAMPLES] = {"self_samples", "self samples", CELL_COUNT, ONLY_FOR_SAMPLES, 3},
    [COLUMN_LINE_SAMPLES] = {"samples", "samples", CELL_COUNT, 0, 3},
    [COLUMN_FUNCTIONS] = {"functions", "functions", CELL_COUNT, 0, 4},
    [COLUMN_SELF_CHANGE] = {"self_time_change", "self change", CELL_TIME_CHANGE, ONLY_FOR_TEXT, 1},
    [COLUMN_CUMULATIVE_CHANGE] = {"cumulative_time_change", "cum. change", CELL_TIME_CHANGE,
                                  ONLY_FOR_TEXT, 2},
    [COLUMN_CALLS_CHANGE] = {"calls_change", "calls change", CELL_COUNT_CHANGE,
                             ONLY_FOR_TEXT | ONLY_FOR_CALLS, 0},
    [COLUMN_RESUMES_CHANGE] = {"resumes_change", "resumes change", CELL_COUNT_CHANGE,
                               ONLY_FOR_TEXT | ONLY_FOR_CALLS | HIDDEN_WHEN_ZERO, 3},
    [COLUMN_OLD_SELF] = {"old_self_time", NULL, CELL_TIME, 0, 0},
    [COLUMN_OLD_CUMULATIVE] = {"old_cumulative_time", NULL, CELL_TIME, 0, 0},
    [COLUMN_OLD_CALLS] = {"old_calls", NULL, CELL_COUNT, ONLY_FOR_CALLS, 0},
    [COLUMN_OLD_RESUMES] = {"old_resumes", NULL, CELL_COUNT, ONLY_FOR_CALLS, 0},
    [COLUMN_OLD_SAMPLES] = {"old_samples", NULL, CELL_COUNT, ONLY_FOR_SAMPLES, 0},
    [COLUMN_FUNCTION] = {"function", NULL, CELL_TEXT, 0, 0},
    [COLUMN_OLD_FUNCTION] = {"old_function", NULL, CELL_TEXT, 0, 0},
    [COLUMN_CALLER] = {"caller", NULL, CELL_TEXT, 0, 0},
    [COLUMN_CALLEE] = {"callee", NULL, CELL_TEXT, 0, 0},
    [COLUMN_MODULE] = {"module", NULL, CELL_TEXT, 0, 0},
    [COLUMN_PACKAGE] = {"package", NULL, CELL_TEXT, 0, 0},
    [COLUMN_PROCESS] = {"process", NULL, CELL_TEXT, 0, 0},
    [COLUMN_PROCESS_ID] = {"process_id", NULL, CELL_COUNT, 0, 0},
    [COLUMN_THREAD] = {"thread", NULL, CELL_TEXT, 0, 0},
    [COLUMN_THREAD_ID] = {"thread_id", NULL, CELL_COUNT, 0, 0},
    [COLUMN_ORIGIN] = {"origin", NULL, CELL_TEXT, 0, 0},
    [COLUMN_FILE] = {"file", NULL, CELL_TEXT, 0, 0},
    [COLUMN_LINE] = {"line", NULL, CELL_COUNT, 0, 0},
    [COLUMN_TITLE] = {"title", "", CELL_TEXT, ONLY_FOR_TEXT, 0},
    [COLUMN_REMARK] = {"remark", "", CELL_TEXT, ONLY_FOR_TEXT, 0},
};

ColumnId column_with_key(const char *key) {
    for (ColumnId column = COLUMN_END + 1; column < COLUMN_COUNT; column++) {
        if (strcmp(COLUMNS[column].key, key) == 0) {
            return column;
        }
    }
    return COLUMN_END;
}

double cell_size(const Cell *cell, ColumnId column) {
    switch (COLUMNS[column].kind) {
    case CELL_TEXT:
        return 0;
    case CELL_COUNT:
        return (double)cell->count;
    case CELL_TIME:
    case CELL_TIME_AND_SHARE:
        return cell->time;
    default:
        return fabs(cell->change.after - cell->change.before);
    }
}
