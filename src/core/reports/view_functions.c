/* The table, and the callers and callees of its functions. */
#include <stdlib.h>

#include "model/adjacency.h"
#include "reports/cells.h"
#include "reports/views.h"

#define FIGURE_COLUMNS                                                                          \
    COLUMN_SELF, COLUMN_SELF_CPU, COLUMN_BLOCKED, COLUMN_CUMULATIVE, COLUMN_CUMULATIVE_BLOCKED, \
        COLUMN_WAIT, COLUMN_CALLS, COLUMN_PRIMITIVE_CALLS, COLUMN_RESUMES, COLUMN_SELF_SAMPLES, \
        COLUMN_SAMPLES, COLUMN_SELF_PER_CALL, COLUMN_CUMULATIVE_PER_CALL

typedef struct {
    const ViewRequest *request;
    Buffer scratch;
    EdgeGrouping grouping;
    const Edge *const *edges; /* of the function that is being listed */
    Text arrow;
} Lister;

static bool fill_function(void *context, size_t index, SheetLine *line) {
    Lister *lister = context;
    const Row *row = &lister->request->report->table.rows[index];
    if (!report_lists(lister->request->report, row->function)) {
        return false;
    }
    line_set_function(line, lister->request->report, row->function, &lister->scratch);
    line_set_figures(line, &row->figures);
    line_set_blocking(line, lister->request->report, &row->figures);
    if (lister->request->skip_idle) {
        line_set_idle_time(line, lister->request->report->idleness.by_function[row->function]);
    }
    return true;
}

void view_functions(const ViewRequest *request, Sheet *sheet) {
    static const ColumnId COLUMN_IDS[] = {COLUMN_FUNCTION, FIGURE_COLUMNS, COLUMN_MODULE,
                                          COLUMN_PACKAGE,  COLUMN_ORIGIN,  COLUMN_FILE,
                                          COLUMN_LINE,     COLUMN_END};
    Lister lister = {.request = request};
    sheet_begin(sheet, COLUMN_IDS, "function");
    sheet_add_ranked(sheet, fill_function, &lister, request->report->table.row_count,
                     request->limit);
    sheet_release_scratch(sheet, &lister.scratch);
}

static bool fill_edge(void *context, size_t index, SheetLine *line) {
    Lister *lister = context;
    const Report *report = lister->request->report;
    const Edge *edge = lister->edges[index];
    line_set_function(line, report,
                      lister->grouping == EDGES_BY_CALLER ? edge->callee : edge->caller,
                      &lister->scratch);
    line->cells[COLUMN_CALLER] = text_cell(names_of(&report->names, edge->caller));
    line->cells[COLUMN_CALLEE] = text_cell(names_of(&report->names, edge->callee));
    line->guide = lister->arrow;
    if (edge->count_only) {
        line->cells[COLUMN_CALLS] = line->cells[COLUMN_SAMPLES] = count_cell(edge->figures.calls);
    } else {
        line_set_figures(line, &edge->figures);
        line_set_blocking(line, report, &edge->figures);
    }
    return true;
}

static void list_edges(Lister *lister, Sheet *sheet, const char *heading) {
    static const ColumnId COLUMN_IDS[] = {COLUMN_CALLER, COLUMN_CALLEE, FIGURE_COLUMNS, COLUMN_END};
    const ViewRequest *request = lister->request;
    const Table *table = &request->report->table;
    sheet_begin(sheet, COLUMN_IDS, heading);
    Adjacency adjacency;
    sheet->out.failed |=
        !adjacency_build(table, request->report->names.count, lister->grouping, &adjacency);
    size_t count = table->row_count;
    Ranked *rows = sheet_rank(sheet, fill_function, lister, &count, request->limit);
    for (size_t at = 0; !sheet->out.failed && at < count; at++) {
        if (sheet->style.format == SHEET_TEXT) {
            SheetLine line = {.starts_group = true};
            fill_function(lister, rows[at].id, &line);
            sheet_add(sheet, &line);
        }
        const size_t *range = &adjacency.starts[table->rows[rows[at].id].function];
        lister->edges = adjacency.edges + range[0];
        sheet_add_ranked(sheet, fill_edge, lister, range[1] - range[0], request->limit);
    }
    free(rows);
    adjacency_free(&adjacency);
    sheet_release_scratch(sheet, &lister->scratch);
}

void view_callers(const ViewRequest *request, Sheet *sheet) {
    Lister lister = {.request = request,
                     .grouping = EDGES_BY_CALLEE,
                     .arrow = text_of(sheet->style.ascii ? "  <- " : "  \xE2\x86\x90 ")};
    list_edges(&lister, sheet, "function and callers");
}

void view_callees(const ViewRequest *request, Sheet *sheet) {
    Lister lister = {.request = request,
                     .grouping = EDGES_BY_CALLER,
                     .arrow = text_of(sheet->style.ascii ? "  -> " : "  \xE2\x86\x92 ")};
    list_edges(&lister, sheet, "function and callees");
}
