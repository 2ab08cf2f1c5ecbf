#include "reports/cells.h"

#include <inttypes.h>
#include <math.h>

#define MARKED_IDLE_SHARE 0.1

/* Where the file's name starts; for an __init__.py, that of its folder. */
static size_t telling_part(Text file) {
    size_t start = path_name_start(file);
    bool is_package = text_equals(text_from(file, start), text_of("__init__.py"));
    return is_package ? path_name_start(path_parent(file)) : start;
}

void line_set_function(SheetLine *line, const Report *report, FunctionId function,
                       Buffer *scratch) {
    Cell *cells = line->cells;
    cells[COLUMN_FUNCTION] = cells[COLUMN_TITLE] = text_cell(names_of(&report->names, function));
    if (function == CUT_FUNCTION) {
        return;
    }
    const FunctionNames *names = &report->names.items[function];
    cells[COLUMN_MODULE] = text_cell(names_text(&report->names, names->module));
    cells[COLUMN_PACKAGE] = text_cell(names_text(&report->names, names->package));
    cells[COLUMN_ORIGIN] = text_cell(text_of(origin_name(names->origin)));
    line->is_own = names->origin == ORIGIN_PROJECT;
    if (names->origin == ORIGIN_BUILTIN) {
        return;
    }
    Text file = function_file(&report->profile.functions, function);
    cells[COLUMN_FILE] = text_cell(file);
    cells[COLUMN_LINE] = count_cell(report->profile.functions.items[function].line);
    if (!text_take_prefix(&file, "<")) {
        scratch->length = 0;
        buffer_append_text(scratch, text_from(file, telling_part(file)));
        buffer_format(scratch, ":%" PRId64, cells[COLUMN_LINE].count);
        cells[COLUMN_REMARK] = text_cell(buffer_text(scratch));
    }
}

static Cell per_call(double seconds, int64_t calls) {
    return calls > 0 ? time_cell(seconds / (double)calls) : (Cell){0};
}

void line_set_figures(SheetLine *line, const Figures *figures) {
    Cell *cells = line->cells;
    cells[COLUMN_SELF] = time_cell(figures->self_time);
    cells[COLUMN_CUMULATIVE] = time_cell(figures->cumulative_time);
    cells[COLUMN_WAIT] = time_cell(figures->wait_time);
    cells[COLUMN_CALLS] = cells[COLUMN_SAMPLES] = count_cell(figures->calls);
    cells[COLUMN_PRIMITIVE_CALLS] = cells[COLUMN_SELF_SAMPLES] =
        count_cell(figures->primitive_calls);
    cells[COLUMN_RESUMES] = count_cell(figures->resumes);
    cells[COLUMN_SELF_PER_CALL] = per_call(figures->self_time, figures->calls);
    cells[COLUMN_CUMULATIVE_PER_CALL] =
        per_call(figures->cumulative_time, figures->primitive_calls);
}

void line_set_blocking(SheetLine *line, const Report *report, const Figures *figures) {
    if (report->blocking_measured) {
        line->cells[COLUMN_SELF_CPU] =
            time_cell(fmax(0, figures->self_time - figures->blocked_time));
        line->cells[COLUMN_BLOCKED] = time_cell(figures->blocked_time);
        line->cells[COLUMN_CUMULATIVE_BLOCKED] = time_cell(figures->cumulative_blocked_time);
    }
}

void line_set_idle_time(SheetLine *line, double idle_time) {
    line->idle_time = idle_time;
    if (idle_time > MARKED_IDLE_SHARE * line->cells[COLUMN_SELF].time) {
        line->mark = " [with idle time]";
    }
}

void sheet_release_scratch(Sheet *sheet, Buffer *scratch) {
    sheet->out.failed |= scratch->failed;
    buffer_free(scratch);
}
