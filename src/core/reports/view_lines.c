/* The sampled lines: for programs a ranked list, and for people the source of some functions. */
#include <inttypes.h>
#include <stdlib.h>

#include "analysis/charges.h"
#include "model/line_table.h"
#include "reports/cells.h"
#include "reports/views.h"

/* A longer run of lines without samples is left out. */
enum { LONGEST_COLD_RUN = 4 };

typedef struct {
    const ViewRequest *request;
    Sheet *sheet;
    LineTable table;
    double *answered; /* by FunctionId: see COLUMN_TIME in views.h */
    size_t margin; /* the indentation of the function that is being listed, which is left out */
    Buffer scratch;
    Buffer number;
} LineLister;

static void set_times(SheetLine *line, const LineRow *row) {
    line->cells[COLUMN_SELF] = time_cell(row->self_time);
    line->cells[COLUMN_CUMULATIVE] = time_cell(row->cumulative_time);
    line->cells[COLUMN_LINE_SAMPLES] = count_cell(row->samples);
}

static bool fill_row(void *context, size_t index, SheetLine *line) {
    LineLister *lister = context;
    const LineRow *row = &lister->table.rows[index];
    line_set_function(line, lister->request->report, row->function, &lister->scratch);
    line->cells[COLUMN_LINE] = count_cell(row->line);
    line->cells[COLUMN_TIME] = time_cell(row->self_time + row->builtin_time);
    set_times(line, row);
    return report_lists(lister->request->report, row->function);
}

static bool fill_function(void *context, size_t index, SheetLine *line) {
    LineLister *lister = context;
    const Report *report = lister->request->report;
    const Row *row = &report->table.rows[index];
    size_t count;
    if (!report_lists(report, row->function) ||
        !line_table_rows(&lister->table, row->function, &count)) {
        return false;
    }
    line_set_function(line, report, row->function, &lister->scratch);
    line_set_figures(line, &row->figures);
    double answered = lister->answered[row->function];
    line->cells[COLUMN_TIME] = time_cell(answered > 0 ? answered : row->figures.self_time);
    return true;
}

/* Reads into `scratch`. */
static bool read_line(LineLister *lister, FunctionId function, uint32_t number) {
    const SourceReader *reader = &lister->request->source;
    lister->scratch.length = 0;
    return reader->read && reader->read(reader->context, function, number, &lister->scratch);
}

static size_t indentation_of(Text text) {
    size_t spaces = 0;
    while (spaces < text.length && text.bytes[spaces] == ' ') {
        spaces++;
    }
    return spaces;
}

/* `row` is NULL for a line without samples, which is shown only if its text is known. */
static void add_source_line(LineLister *lister, FunctionId function, uint32_t number,
                            const LineRow *row) {
    if (!read_line(lister, function, number) && !row) {
        return;
    }
    Text text = buffer_text(&lister->scratch);
    size_t spaces = indentation_of(text);
    lister->number.length = 0;
    buffer_format(&lister->number, "%4" PRIu32 "%s", number, text.length ? "  " : "");
    SheetLine line = {.guide = buffer_text(&lister->number), .is_source = true};
    line.cells[COLUMN_TITLE] =
        text_cell(text_from(text, spaces < lister->margin ? spaces : lister->margin));
    if (row) {
        set_times(&line, row);
    }
    sheet_add(lister->sheet, &line);
}

/* The lines after the last sample, as far as their indentation shows that they belong. */
static void add_ending(LineLister *lister, FunctionId function, uint32_t next) {
    for (int count = 0; count < LONGEST_COLD_RUN && read_line(lister, function, next) &&
                        indentation_of(buffer_text(&lister->scratch)) > lister->margin;
         count++) {
        add_source_line(lister, function, next++, NULL);
    }
}

static void add_source(LineLister *lister, FunctionId function) {
    size_t count;
    const LineRow *rows = line_table_rows(&lister->table, function, &count);
    int64_t first = lister->request->report->profile.functions.items[function].line;
    uint32_t next = first > 0 && first < rows[0].line ? (uint32_t)first : rows[0].line;
    read_line(lister, function, next);
    lister->margin = indentation_of(buffer_text(&lister->scratch));
    for (size_t at = 0; at < count; next = rows[at++].line + 1) {
        if (rows[at].line - next > LONGEST_COLD_RUN) {
            add_source_line(lister, function, next, NULL);
            const char *gap = lister->sheet->style.ascii ? "   :" : "   \xE2\x8B\xAE";
            sheet_add(lister->sheet, &(SheetLine){.guide = text_of(gap)});
            next = rows[at].line - 1;
        }
        for (; next < rows[at].line; next++) {
            add_source_line(lister, function, next, NULL);
        }
        add_source_line(lister, function, next, &rows[at]);
    }
    add_ending(lister, function, next);
}

static bool add_up_answered(LineLister *lister) {
    const Report *report = lister->request->report;
    Charges charges;
    lister->answered = calloc(report->names.count + 1, sizeof *lister->answered);
    bool ok = charges_build(report, &charges) && lister->answered;
    for (size_t at = 0; ok && at < charges.count; at++) {
        const Charge *charge = &charges.items[at];
        if (charge->owner != NO_FUNCTION && charge->kind == CHARGE_WORK) {
            lister->answered[charge->owner] += charge->amounts.time;
        }
    }
    charges_free(&charges);
    return ok;
}

static void list_sources(LineLister *lister) {
    const Table *table = &lister->request->report->table;
    size_t count = table->row_count;
    Ranked *ranked =
        sheet_rank(lister->sheet, fill_function, lister, &count, lister->request->limit);
    for (size_t at = 0; at < count; at++) {
        SheetLine line = {.starts_group = true};
        fill_function(lister, ranked[at].id, &line);
        lister->number.length = 0;
        buffer_append_text(&lister->number, line.cells[COLUMN_TITLE].text);
        buffer_append_string(&lister->number, line.cells[COLUMN_REMARK].known ? "  " : "");
        buffer_append_text(&lister->number, line.cells[COLUMN_REMARK].text);
        line.cells[COLUMN_TITLE] = text_cell(buffer_text(&lister->number));
        line.cells[COLUMN_REMARK] = (Cell){0};
        sheet_add(lister->sheet, &line);
        add_source(lister, table->rows[ranked[at].id].function);
    }
    free(ranked);
}

void view_lines(const ViewRequest *request, Sheet *sheet) {
    static const ColumnId COLUMN_IDS[] = {COLUMN_FUNCTION, COLUMN_FILE,       COLUMN_LINE,
                                          COLUMN_SELF,     COLUMN_CUMULATIVE, COLUMN_LINE_SAMPLES,
                                          COLUMN_END};
    const Report *report = request->report;
    LineLister lister = {.request = request, .sheet = sheet};
    bool for_people = sheet->style.format == SHEET_TEXT;
    sheet_begin(sheet, COLUMN_IDS, "function and lines");
    if (!derive_lines(&report->profile, NULL, &report->table, &lister.table) ||
        (for_people && !add_up_answered(&lister))) {
        sheet->out.failed = true;
    } else if (for_people) {
        list_sources(&lister);
    } else {
        sheet_add_ranked(sheet, fill_row, &lister, lister.table.count, request->limit);
    }
    line_table_free(&lister.table);
    free(lister.answered);
    sheet_release_scratch(sheet, &lister.scratch);
    sheet_release_scratch(sheet, &lister.number);
}
