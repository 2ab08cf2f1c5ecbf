/* A sheet for people. Each line is kept as pieces of printable text until all widths are known:
 *
 *     figure  figure  figure  GUIDE title MARK  remark
 *
 * A narrow terminal loses the remarks, then expendable figures, then the starts of long titles. */
#include <math.h>

#include "base/escape.h"
#include "sheet/sheet_formats.h"
#include "sheet/terminal.h"
#include "sheet/units.h"

enum { GAP = 2, SHARE_WIDTH = 5, GROWTH_WIDTH = 6 };
/* Figures give way to a title of the first width, and no title is cut to less than the second. */
enum { COMFORTABLE_TITLE = 36, COMFORTABLE_SOURCE = 60, SHORTEST_TITLE = 12 };
#define HOT_SHARE 0.2
#define WARM_SHARE 0.05

/* In `sheet->cells`, this comes before the bytes of each piece. */
typedef struct {
    size_t length;
    Tone tone;
    bool matters; /* a figure keeps its column, a guide starts a group, a title is source */
} PieceHeader;

typedef struct {
    Text text;
    Tone tone;
    bool matters;
} Piece;

enum { GUIDE, TITLE, MARK, REMARK, WORD_PIECES };

typedef struct {
    Piece figures[COLUMN_COUNT];
    Piece words[WORD_PIECES];
} Pieces;

typedef struct {
    size_t figures[COLUMN_COUNT]; /* 0 for a column that is not shown */
    size_t title; /* with guide and mark */
    size_t remark;
} Widths;

static size_t open_piece(Buffer *cells) {
    buffer_append(cells, &(PieceHeader){0}, sizeof(PieceHeader));
    return cells->length;
}

static void close_piece(Buffer *cells, size_t start, Tone tone, bool matters) {
    if (!cells->failed) {
        PieceHeader header = {cells->length - start, tone, matters};
        memcpy(cells->bytes + start - sizeof header, &header, sizeof header);
    }
}

/* Puts spaces before what was appended since `start`: one, and more to fill `width`. */
static void align_appended(Buffer *out, size_t start, size_t width) {
    size_t length = out->length - start;
    size_t spaces = 1 + (length < width ? width - length : 0);
    append_spaces(out, spaces);
    if (!out->failed) {
        memmove(out->bytes + start + spaces, out->bytes + start, length);
        memset(out->bytes + start, ' ', spaces);
    }
}

static Tone append_time_and_share(Sheet *sheet, double seconds) {
    double share = sheet->total_time > 0 ? seconds / sheet->total_time : 0;
    append_duration(&sheet->cells, seconds, sheet->style.ascii);
    size_t start = sheet->cells.length;
    append_percentage(&sheet->cells, share);
    align_appended(&sheet->cells, start, SHARE_WIDTH);
    return share >= HOT_SHARE ? TONE_HOT : share >= WARM_SHARE ? TONE_WARM : TONE_PLAIN;
}

static Tone append_change(Sheet *sheet, double before, double after, CellKind kind) {
    Buffer *out = &sheet->cells;
    const char *sign = after > before ? "+" : "-";
    double size = fabs(after - before);
    buffer_append_string(out, size > 0 ? sign : "");
    if (kind == CELL_TIME_CHANGE) {
        append_duration(out, size, sheet->style.ascii);
    } else {
        append_grouped_count(out, size < (double)INT64_MAX ? (int64_t)size : INT64_MAX);
    }
    size_t start = out->length;
    if (size > 0 && before > 0) {
        buffer_append_string(out, sign);
        append_percentage(out, size / before);
    }
    align_appended(out, start, GROWTH_WIDTH);
    return after > before ? TONE_HOT : after < before ? TONE_GOOD : TONE_FAINT;
}

static Tone append_figure(Sheet *sheet, const Cell *cell, CellKind kind) {
    switch (kind) {
    case CELL_COUNT:
        append_grouped_count(&sheet->cells, cell->count);
        return TONE_PLAIN;
    case CELL_TIME:
        append_duration(&sheet->cells, cell->time, sheet->style.ascii);
        return TONE_PLAIN;
    case CELL_TIME_AND_SHARE:
        return append_time_and_share(sheet, cell->time);
    default:
        return append_change(sheet, cell->change.before, cell->change.after, kind);
    }
}

static void add_words(Sheet *sheet, Text text, Tone tone, bool matters) {
    size_t start = open_piece(&sheet->cells);
    append_printable(&sheet->cells, text);
    close_piece(&sheet->cells, start, tone, matters);
}

void sheet_text_add(Sheet *sheet, const SheetLine *line) {
    for (size_t at = 0; at < sheet->column_count; at++) {
        ColumnId column = sheet->columns[at];
        const Cell *cell = &line->cells[column];
        bool shown = cell->known &&
                     (!(COLUMNS[column].flags & HIDDEN_WHEN_ZERO) || cell_size(cell, column) != 0);
        size_t start = open_piece(&sheet->cells);
        Tone tone = shown ? append_figure(sheet, cell, COLUMNS[column].kind) : TONE_PLAIN;
        close_piece(&sheet->cells, start, tone, shown);
    }
    sheet->has_source |= line->is_source;
    add_words(sheet, line->guide, TONE_FAINT, line->starts_group);
    add_words(sheet, line->cells[COLUMN_TITLE].text, line->is_own ? TONE_OWN : TONE_PLAIN,
              line->is_source);
    add_words(sheet, text_of(line->mark ? line->mark : ""), TONE_FAINT, false);
    add_words(sheet, line->cells[COLUMN_REMARK].text, TONE_FAINT, false);
}

static Piece read_piece(const Sheet *sheet, size_t *offset) {
    PieceHeader header;
    memcpy(&header, sheet->cells.bytes + *offset, sizeof header);
    Text text = {sheet->cells.bytes + *offset + sizeof header, header.length};
    *offset += sizeof header + header.length;
    return (Piece){text, sheet->style.colour ? header.tone : TONE_PLAIN, header.matters};
}

static void read_line(const Sheet *sheet, size_t *offset, Pieces *pieces) {
    for (size_t at = 0; at < sheet->column_count; at++) {
        pieces->figures[at] = read_piece(sheet, offset);
    }
    for (size_t at = 0; at < WORD_PIECES; at++) {
        pieces->words[at] = read_piece(sheet, offset);
    }
}

static void widen(size_t *width, size_t needed) {
    *width = needed > *width ? needed : *width;
}

static size_t title_width(const Piece *words) {
    return terminal_width(words[GUIDE].text) + terminal_width(words[TITLE].text) +
           terminal_width(words[MARK].text);
}

static void measure(const Sheet *sheet, Widths *widths) {
    Pieces pieces;
    widths->title = strlen(sheet->title_heading);
    for (size_t offset = 0; offset < sheet->cells.length;) {
        read_line(sheet, &offset, &pieces);
        for (size_t at = 0; at < sheet->column_count; at++) {
            if (pieces.figures[at].matters) {
                widen(&widths->figures[at], terminal_width(pieces.figures[at].text));
                widen(&widths->figures[at], strlen(COLUMNS[sheet->columns[at]].heading));
            }
        }
        widen(&widths->title, title_width(pieces.words));
        widen(&widths->remark, terminal_width(pieces.words[REMARK].text));
    }
}

static size_t room_for_words(const Sheet *sheet, const Widths *widths) {
    size_t used = 0;
    for (size_t at = 0; at < sheet->column_count; at++) {
        used += widths->figures[at] ? widths->figures[at] + GAP : 0;
    }
    return sheet->style.width > used ? sheet->style.width - used : 0;
}

static bool drop_a_column(const Sheet *sheet, Widths *widths, unsigned least_expendable) {
    size_t *dropped = NULL;
    for (size_t at = 0; at < sheet->column_count; at++) {
        ColumnId column = sheet->columns[at];
        if (widths->figures[at] && column != sheet->sort &&
            COLUMNS[column].expendable >= least_expendable) {
            least_expendable = COLUMNS[column].expendable;
            dropped = &widths->figures[at];
        }
    }
    if (dropped) {
        *dropped = 0;
    }
    return dropped != NULL;
}

static void fit(const Sheet *sheet, Widths *widths) {
    size_t comfortable = sheet->has_source ? COMFORTABLE_SOURCE : COMFORTABLE_TITLE;
    size_t wanted = widths->title < comfortable ? widths->title : comfortable;
    while (room_for_words(sheet, widths) < wanted && drop_a_column(sheet, widths, 3)) {
    }
    /* The main figures are worth more than the start of a name. */
    while (room_for_words(sheet, widths) < wanted * 2 / 3 && drop_a_column(sheet, widths, 1)) {
    }
    size_t room = room_for_words(sheet, widths);
    if (widths->title + GAP + widths->remark > room) {
        widths->remark = 0;
    }
    widths->title = widths->title < room ? widths->title : room;
}

static void write_title(Sheet *sheet, const Piece *words, size_t room) {
    Buffer *out = &sheet->out;
    Text title = words[TITLE].text;
    size_t others = title_width(words) - terminal_width(title);
    room = room > others + SHORTEST_TITLE ? room - others : SHORTEST_TITLE;
    append_toned(out, words[GUIDE].text, words[GUIDE].tone);
    Text ellipsis = text_of(sheet->style.ascii ? "..." : "\xE2\x80\xA6");
    if (terminal_width(title) > room && words[TITLE].matters) {
        append_toned(out, terminal_head(title, room - terminal_width(ellipsis)), words[TITLE].tone);
        title = ellipsis;
    } else if (terminal_width(title) > room) {
        append_toned(out, ellipsis, words[GUIDE].tone);
        title = terminal_tail(title, room - terminal_width(ellipsis));
    }
    append_toned(out, title, words[TITLE].tone);
    append_toned(out, words[MARK].text, words[MARK].tone);
}

static void write_line(Sheet *sheet, const Widths *widths, const Pieces *pieces) {
    Buffer *out = &sheet->out;
    for (size_t at = 0; at < sheet->column_count; at++) {
        const Piece *figure = &pieces->figures[at];
        if (widths->figures[at]) {
            append_spaces(out, widths->figures[at] - terminal_width(figure->text));
            append_toned(out, figure->text, figure->tone);
            append_spaces(out, GAP);
        }
    }
    write_title(sheet, pieces->words, widths->title);
    const Piece *remark = &pieces->words[REMARK];
    if (widths->remark && remark->text.length) {
        append_spaces(out, widths->title - title_width(pieces->words) + GAP);
        append_toned(out, remark->text, remark->tone);
    }
    buffer_append_byte(out, '\n');
}

void sheet_text_end(Sheet *sheet) {
    Widths widths = {0};
    measure(sheet, &widths);
    if (sheet->style.width) {
        fit(sheet, &widths);
    }
    Pieces pieces = {0};
    Tone heading_tone = sheet->style.colour ? TONE_FAINT : TONE_PLAIN;
    for (size_t at = 0; at < sheet->column_count; at++) {
        pieces.figures[at] = (Piece){text_of(COLUMNS[sheet->columns[at]].heading), heading_tone, 0};
    }
    pieces.words[TITLE] = (Piece){text_of(sheet->title_heading), heading_tone, false};
    write_line(sheet, &widths, &pieces);
    for (size_t offset = 0; offset < sheet->cells.length;) {
        bool first = offset == 0;
        read_line(sheet, &offset, &pieces);
        buffer_append_string(&sheet->out, pieces.words[GUIDE].matters && !first ? "\n" : "");
        write_line(sheet, &widths, &pieces);
    }
}
