/* The lines of a report, written as aligned text, as CSV or as JSON. A view fills in what it knows
 * about a line, and the sheet takes the columns that its format has. */
#pragma once

#include "base/buffer.h"
#include "base/order.h"
#include "sheet/columns.h"

typedef enum { SHEET_TEXT, SHEET_CSV, SHEET_JSON } SheetFormat;

typedef struct {
    SheetFormat format;
    size_t width; /* of the terminal; 0 for no limit */
    bool colour;
    bool ascii;
} SheetStyle;

typedef struct {
    Cell cells[COLUMN_COUNT];
    double idle_time; /* a part of the self and the blocked time that does not rank the line */
    /* The rest is for text only. */
    Text guide; /* drawn before the title, as it is */
    const char *mark; /* drawn after the title, if not NULL */
    bool is_own; /* about the user's own code, which stands out */
    bool is_source; /* a title that is too long loses its end, not its start */
    bool starts_group; /* has an empty line before it */
} SheetLine;

/* Set the fields up to `total_time`, and zero the rest. */
typedef struct {
    SheetStyle style;
    ColumnId sort; /* stays however narrow the terminal is */
    bool sampled;
    bool blocking_is_notable;
    double total_time; /* of which the shares are */

    bool has_source; /* some line `is_source`, which asks for more room than a name */
    const char *title_heading;
    ColumnId columns[COLUMN_COUNT];
    size_t column_count;
    size_t line_count;
    size_t left_out; /* lines for which the limit had no room */
    Buffer out; /* the result; one that failed also stands for a view that ran out of memory */
    Buffer cells; /* for text: the records of sheet_text.c */
} Sheet;

/* `columns` ends with COLUMN_END. Text has the title and the remark after them. */
void sheet_begin(Sheet *sheet, const ColumnId *columns, const char *title_heading);
void sheet_add(Sheet *sheet, const SheetLine *line);

/* Fills the zeroed `line` for candidate `index`, or returns false to pass it over. */
typedef bool LineFiller(void *context, size_t index, SheetLine *line);

/* Returns the candidates by falling `sheet->sort`, for the caller to free, and stores how many they
 * are: at most `limit`. Lines without that column come last, by their counts. */
Ranked *sheet_rank(Sheet *sheet, LineFiller *fill, void *context, size_t *count, size_t limit);

/* Adds the lines that `sheet_rank` chooses. */
void sheet_add_ranked(Sheet *sheet, LineFiller *fill, void *context, size_t count, size_t limit);

/* Completes `out`, which the caller then owns. JSON is objects with commas between them. */
void sheet_end(Sheet *sheet);
