#include "sheet/sheet.h"

#include <stdlib.h>

#include "sheet/sheet_formats.h"

static bool has_column(const Sheet *sheet, ColumnId id) {
    const Column *column = &COLUMNS[id];
    if (column->flags & (sheet->sampled ? ONLY_FOR_CALLS : ONLY_FOR_SAMPLES)) {
        return false;
    }
    if (sheet->style.format != SHEET_TEXT) {
        return !(column->flags & ONLY_FOR_TEXT);
    }
    if (column->flags & ABOUT_BLOCKING && id != sheet->sort) {
        bool by_cumulative =
            sheet->sort == COLUMN_CUMULATIVE || sheet->sort == COLUMN_CUMULATIVE_BLOCKED;
        return (sheet->blocking_is_notable || COLUMNS[sheet->sort].flags & ABOUT_BLOCKING) &&
               by_cumulative == (id == COLUMN_CUMULATIVE_BLOCKED);
    }
    /* One time per call is enough to read. */
    ColumnId unwanted =
        sheet->sort == COLUMN_SELF_PER_CALL ? COLUMN_CUMULATIVE_PER_CALL : COLUMN_SELF_PER_CALL;
    return column->heading && id != unwanted;
}

void sheet_begin(Sheet *sheet, const ColumnId *columns, const char *title_heading) {
    sheet->title_heading = title_heading;
    unsigned last = sheet->style.format == SHEET_TEXT ? 0 : ABOUT_BLOCKING;
    for (int pass = 0; pass < 2; pass++) {
        for (const ColumnId *id = columns; *id != COLUMN_END; id++) {
            if (has_column(sheet, *id) && ((COLUMNS[*id].flags & last) != 0) == pass) {
                sheet->columns[sheet->column_count++] = *id;
            }
        }
    }
    if (sheet->style.format == SHEET_CSV) {
        sheet_csv_begin(sheet);
    }
}

void sheet_add(Sheet *sheet, const SheetLine *line) {
    SheetFormat format = sheet->style.format;
    (format == SHEET_TEXT  ? sheet_text_add
     : format == SHEET_CSV ? sheet_csv_add
                           : sheet_json_add)(sheet, line);
    sheet->line_count++;
}

static Ranked rank_of(const Sheet *sheet, const SheetLine *line, size_t index) {
    bool known = line->cells[sheet->sort].known;
    ColumnId column = known ? sheet->sort : sheet->sampled ? COLUMN_SAMPLES : COLUMN_CALLS;
    return (Ranked){!known, cell_size(&line->cells[column], column) - line->idle_time,
                    (uint32_t)index};
}

Ranked *sheet_rank(Sheet *sheet, LineFiller *fill, void *context, size_t *count, size_t limit) {
    Ranked *ranked = calloc(*count + 1, sizeof *ranked);
    size_t found = 0;
    sheet->out.failed |= !ranked;
    for (size_t index = 0; ranked && index < *count; index++) {
        SheetLine line = {0};
        if (fill(context, index, &line)) {
            ranked[found++] = rank_of(sheet, &line, index);
        }
    }
    rank(ranked, found);
    *count = found < limit ? found : limit;
    sheet->left_out += found - *count;
    return ranked;
}

void sheet_add_ranked(Sheet *sheet, LineFiller *fill, void *context, size_t count, size_t limit) {
    Ranked *ranked = sheet_rank(sheet, fill, context, &count, limit);
    for (size_t at = 0; at < count; at++) {
        SheetLine line = {0};
        fill(context, ranked[at].id, &line);
        sheet_add(sheet, &line);
    }
    free(ranked);
}

void sheet_end(Sheet *sheet) {
    sheet->out.failed |= sheet->cells.failed;
    if (sheet->style.format == SHEET_TEXT && sheet->line_count && !sheet->out.failed) {
        sheet_text_end(sheet);
    }
    buffer_free(&sheet->cells);
}
