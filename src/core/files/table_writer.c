#include <stdlib.h>

#include "files/table.h"
#include "model/adjacency.h"
#include "model/derive.h"

/* Each label and file name is written once, and referred to afterwards. */
typedef struct {
    Buffer *out;
    const Functions *functions;
    uint32_t *label_numbers; /* by function: its number plus one, or 0 */
    uint32_t *file_numbers; /* by string, likewise */
    uint32_t numbered;
} Writer;

static void write_tuple_start(Buffer *out, unsigned char size) {
    buffer_append_byte(out, MARSHAL_SHORT_TUPLE);
    buffer_append_byte(out, size);
}

static void write_integer(Buffer *out, int64_t value) {
    if (value >= INT32_MIN && value <= INT32_MAX) {
        buffer_append_byte(out, MARSHAL_INT32);
        append_little_endian(out, (uint64_t)value, 4);
        return;
    }
    uint64_t size = value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
    int64_t digits = 0;
    for (uint64_t rest = size; rest; rest >>= MARSHAL_DIGIT_BITS) {
        digits++;
    }
    buffer_append_byte(out, MARSHAL_LONG);
    append_little_endian(out, (uint64_t)(value < 0 ? -digits : digits), 4);
    for (; size; size >>= MARSHAL_DIGIT_BITS) {
        append_little_endian(out, size & ((1U << MARSHAL_DIGIT_BITS) - 1), 2);
    }
}

static void write_string(Buffer *out, unsigned char code, Text text) {
    buffer_append_byte(out, code);
    append_little_endian(out, text.length, 4);
    buffer_append_text(out, text);
}

/* Writes a reference and returns true, or gives a number to the object that the caller writes. */
static bool refer(Writer *writer, uint32_t *number) {
    if (*number == 0) {
        *number = ++writer->numbered;
        return false;
    }
    buffer_append_byte(writer->out, MARSHAL_REFERENCE);
    append_little_endian(writer->out, *number - 1, 4);
    return true;
}

static void write_label(Writer *writer, FunctionId id) {
    if (refer(writer, &writer->label_numbers[id])) {
        return;
    }
    const Functions *functions = writer->functions;
    buffer_append_byte(writer->out, MARSHAL_SHORT_TUPLE | MARSHAL_NUMBERED);
    buffer_append_byte(writer->out, LABEL_SIZE);
    if (!refer(writer, &writer->file_numbers[functions->items[id].file])) {
        write_string(writer->out, MARSHAL_UNICODE | MARSHAL_NUMBERED, function_file(functions, id));
    }
    write_integer(writer->out, functions->items[id].line);
    write_string(writer->out, MARSHAL_UNICODE, function_name(functions, id));
}

/* A row has its primitive calls first, and an edge has them second. */
static void write_figures(Buffer *out, const Figures *figures, unsigned char size) {
    write_tuple_start(out, size);
    write_integer(out, size == ROW_SIZE ? figures->primitive_calls : figures->calls);
    write_integer(out, size == ROW_SIZE ? figures->calls : figures->primitive_calls);
    buffer_append_byte(out, MARSHAL_DOUBLE);
    append_double(out, figures->self_time);
    buffer_append_byte(out, MARSHAL_DOUBLE);
    append_double(out, figures->cumulative_time);
}

static void write_row(Writer *writer, const Row *row, const Adjacency *callers) {
    write_label(writer, row->function);
    write_figures(writer->out, &row->figures, ROW_SIZE);
    buffer_append_byte(writer->out, MARSHAL_DICT);
    for (size_t at = callers->starts[row->function]; at < callers->starts[row->function + 1];
         at++) {
        const Edge *edge = callers->edges[at];
        write_label(writer, edge->caller);
        if (edge->count_only) {
            write_integer(writer->out, edge->figures.calls);
        } else {
            write_figures(writer->out, &edge->figures, EDGE_SIZE);
        }
    }
    buffer_append_byte(writer->out, MARSHAL_END);
}

bool table_write(Buffer *out, const Profile *profile, bool with_callers) {
    const Functions *functions = &profile->functions;
    Writer writer = {.out = out,
                     .functions = functions,
                     .label_numbers = calloc(functions->count + 1, sizeof(uint32_t)),
                     .file_numbers = calloc(functions->strings.count + 1, sizeof(uint32_t))};
    Table table = {0};
    Adjacency callers = {0};
    bool ok = writer.label_numbers && writer.file_numbers &&
              derive_table(profile, NULL, TABLE_CLASSIC, &table) &&
              adjacency_build(with_callers ? &table : &(Table){0}, functions->count,
                              EDGES_BY_CALLEE, &callers);
    buffer_append_byte(out, MARSHAL_DICT);
    for (size_t at = 0; ok && at < table.row_count; at++) {
        write_row(&writer, &table.rows[at], &callers);
    }
    if (profile->sampled) {
        write_tuple_start(out, 1);
        write_string(out, MARSHAL_UNICODE, text_of(SAMPLED_MARK));
        buffer_append_byte(out, MARSHAL_TRUE);
    }
    buffer_append_byte(out, MARSHAL_END);
    adjacency_free(&callers);
    table_free(&table);
    free(writer.label_numbers);
    free(writer.file_numbers);
    return ok && !out->failed;
}
