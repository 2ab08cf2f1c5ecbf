/* What changed between two profiles, function by function. */
#include "naming/match.h"
#include "reports/cells.h"
#include "reports/views.h"

typedef struct {
    const ViewRequest *request;
    Matches matches;
    bool counts_compare; /* both sides count calls, or both count samples */
    bool resumes_are_calls; /* a file without stacks does not tell them apart */
    bool only_counts;
    Buffer scratch;
} Comparer;

static Figures figures_of(const Comparer *comparer, const Row *row) {
    Figures figures = row ? row->figures : (Figures){0};
    if (comparer->resumes_are_calls) {
        figures.calls = count_add(figures.calls, figures.resumes);
        figures.resumes = 0;
    }
    if (!comparer->counts_compare) {
        figures.calls = figures.resumes = -1;
    }
    return figures;
}

static Cell count_change(int64_t before, int64_t after) {
    return before < 0 || after < 0 ? (Cell){0} : change_cell((double)before, (double)after);
}

/* Returns whether there is a change to list. */
static bool set_changes(const Comparer *comparer, const Row *old_row, const Row *new_row,
                        SheetLine *line) {
    Figures before = figures_of(comparer, old_row);
    Figures after = figures_of(comparer, new_row);
    Cell *cells = line->cells;
    line_set_figures(line, &after);
    cells[COLUMN_OLD_SELF] = time_cell(before.self_time);
    cells[COLUMN_OLD_CUMULATIVE] = time_cell(before.cumulative_time);
    cells[COLUMN_OLD_CALLS] = cells[COLUMN_OLD_SAMPLES] = count_cell(before.calls);
    cells[COLUMN_OLD_RESUMES] = count_cell(before.resumes);
    cells[COLUMN_SELF_CHANGE] = change_cell(before.self_time, after.self_time);
    cells[COLUMN_CUMULATIVE_CHANGE] = change_cell(before.cumulative_time, after.cumulative_time);
    cells[COLUMN_CALLS_CHANGE] = count_change(before.calls, after.calls);
    cells[COLUMN_RESUMES_CHANGE] = count_change(before.resumes, after.resumes);
    line->mark = !old_row ? " [new]" : !new_row ? " [gone]" : NULL;
    return before.calls != after.calls || before.resumes != after.resumes ||
           (!comparer->only_counts && (before.self_time != after.self_time ||
                                       before.cumulative_time != after.cumulative_time));
}

static const Row *row_of(const Report *report, FunctionId function) {
    return function == NO_FUNCTION ? NULL : table_find_row(&report->table, function);
}

/* The candidates are the new rows, and then the old rows, of which those that are gone count. */
static bool fill_change(void *context, size_t index, SheetLine *line) {
    Comparer *comparer = context;
    const ViewRequest *request = comparer->request;
    const Report *old = request->baseline;
    const Report *new = request->report;
    const Row *old_row = NULL;
    const Row *new_row = NULL;
    if (index < new->table.row_count) {
        new_row = &new->table.rows[index];
        old_row = row_of(old, comparer->matches.old_of_new[new_row->function]);
        if (!report_lists(request->report, new_row->function)) {
            return false;
        }
        line_set_function(line, new, new_row->function, &comparer->scratch);
    } else {
        old_row = &old->table.rows[index - new->table.row_count];
        if (row_of(new, comparer->matches.new_of_old[old_row->function]) ||
            !report_lists(request->baseline, old_row->function)) {
            return false;
        }
        line_set_function(line, old, old_row->function, &comparer->scratch);
        line->cells[COLUMN_FUNCTION].known = false;
    }
    if (old_row) {
        line->cells[COLUMN_OLD_FUNCTION] = text_cell(names_of(&old->names, old_row->function));
    }
    bool collects = new_row ? function_is_collector(&new->profile.functions, new_row->function)
                            : function_is_collector(&old->profile.functions, old_row->function);
    return !(collects && comparer->only_counts) && set_changes(comparer, old_row, new_row, line);
}

void view_changes(const ViewRequest *request, Sheet *sheet) {
    static const ColumnId TEXT_COLUMNS[] = {COLUMN_SELF_CHANGE, COLUMN_CUMULATIVE_CHANGE,
                                            COLUMN_CALLS_CHANGE, COLUMN_RESUMES_CHANGE, COLUMN_END};
    static const ColumnId DATA_COLUMNS[] = {
        COLUMN_OLD_FUNCTION,   COLUMN_FUNCTION,   COLUMN_OLD_SELF,    COLUMN_SELF,
        COLUMN_OLD_CUMULATIVE, COLUMN_CUMULATIVE, COLUMN_OLD_CALLS,   COLUMN_CALLS,
        COLUMN_OLD_RESUMES,    COLUMN_RESUMES,    COLUMN_OLD_SAMPLES, COLUMN_SAMPLES,
        COLUMN_FILE,           COLUMN_LINE,       COLUMN_END};
    const Report *old = request->baseline;
    const Report *new = request->report;
    Comparer comparer = {.request = request,
                         .counts_compare = old->profile.sampled == new->profile.sampled &&
                                           old->calls >= 0 && new->calls >= 0,
                         .resumes_are_calls =
                             old->profile.stackless.row_count || new->profile.stackless.row_count,
                         .only_counts = sheet->sort == COLUMN_CALLS_CHANGE};
    sheet_begin(sheet, sheet->style.format == SHEET_TEXT ? TEXT_COLUMNS : DATA_COLUMNS, "function");
    if (matches_build(&old->profile.functions, &old->names, &new->profile.functions, &new->names,
                      &comparer.matches)) {
        sheet_add_ranked(sheet, fill_change, &comparer, new->table.row_count + old->table.row_count,
                         request->limit);
    } else {
        sheet->out.failed = true;
    }
    matches_free(&comparer.matches);
    sheet_release_scratch(sheet, &comparer.scratch);
}
