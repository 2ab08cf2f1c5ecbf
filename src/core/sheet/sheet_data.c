/* A sheet for programs: CSV and JSON, with times in seconds. */
#include <inttypes.h>
#include <math.h>

#include "base/escape.h"
#include "sheet/sheet_formats.h"

static Cell cell_at(const Sheet *sheet, const SheetLine *line, size_t at) {
    ColumnId column = sheet->columns[at];
    Cell cell = line->cells[column];
    CellKind kind = COLUMNS[column].kind;
    cell.known = cell.known && (kind == CELL_TEXT || kind == CELL_COUNT || isfinite(cell.time));
    return cell;
}

static void append_number(Buffer *out, const Cell *cell, CellKind kind) {
    if (kind == CELL_COUNT) {
        buffer_format(out, "%" PRId64, cell->count);
    } else {
        append_json_number(out, cell->time);
    }
}

/* A spreadsheet takes a field for a formula by its first character, even in quotes. Where it parts
 * fields at semicolons, one can also begin after each of those. */
static void append_csv_text(Buffer *out, Text text) {
    buffer_append_byte(out, '"');
    bool may_begin_field = true;
    size_t start = 0;
    for (size_t at = 0; at < text.length; at++) {
        char byte = text.bytes[at];
        bool is_formula = may_begin_field && byte && strchr("=+-@", byte);
        if (is_formula || byte == '"') {
            append_printable(out, (Text){text.bytes + start, at - start});
            buffer_append_byte(out, is_formula ? '\'' : '"');
            start = at;
        }
        may_begin_field = byte == ';' || (may_begin_field && (byte == ' ' || byte == '"'));
    }
    append_printable(out, (Text){text.bytes + start, text.length - start});
    buffer_append_byte(out, '"');
}

void sheet_csv_begin(Sheet *sheet) {
    for (size_t at = 0; at < sheet->column_count; at++) {
        buffer_format(&sheet->out, "%s%s", at ? "," : "", COLUMNS[sheet->columns[at]].key);
    }
    buffer_append_byte(&sheet->out, '\n');
}

void sheet_csv_add(Sheet *sheet, const SheetLine *line) {
    for (size_t at = 0; at < sheet->column_count; at++) {
        Cell cell = cell_at(sheet, line, at);
        CellKind kind = COLUMNS[sheet->columns[at]].kind;
        buffer_append_string(&sheet->out, at ? "," : "");
        if (cell.known && kind == CELL_TEXT) {
            append_csv_text(&sheet->out, cell.text);
        } else if (cell.known) {
            append_number(&sheet->out, &cell, kind);
        }
    }
    buffer_append_byte(&sheet->out, '\n');
}

void sheet_json_add(Sheet *sheet, const SheetLine *line) {
    Buffer *out = &sheet->out;
    buffer_append_string(out, sheet->line_count ? ",\n{" : "{");
    for (size_t at = 0; at < sheet->column_count; at++) {
        Cell cell = cell_at(sheet, line, at);
        const Column *column = &COLUMNS[sheet->columns[at]];
        buffer_append_string(out, at ? ", \"" : "\"");
        buffer_append_string(out, column->key);
        buffer_append_string(out, "\": ");
        if (!cell.known) {
            buffer_append_string(out, "null");
        } else if (column->kind == CELL_TEXT) {
            append_json_string(out, cell.text);
        } else {
            append_number(out, &cell, column->kind);
        }
    }
    buffer_append_byte(out, '}');
}
