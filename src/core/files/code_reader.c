/* `python -m profile` puts the script's code object where the name of a function belongs.
 * Later parts of the file may refer to its strings and numbers, so it is read piece by piece.
 *
 *     2.7 to 3.10   4 to 6 numbers; instructions, constants, 4 tuples of names, file, name;
 *                   first line; line table
 *     3.11 on       5 numbers; instructions, constants, 2 tuples of names, bytes, file, name,
 *                   qualified name; first line; line table, exception table */
#include <stdlib.h>

#include "files/table_values.h"

enum {
    MARSHAL_FALSE = 'F',
    MARSHAL_ELLIPSIS = '.',
    MARSHAL_COMPLEX = 'y',
    MARSHAL_FROZEN_SET = '>',
    MARSHAL_SLICE = ':',
};

enum { FEWEST_NUMBERS = 4, MOST_NUMBERS = 6, OBJECTS_BEFORE_LINE = 8, TELLING_OBJECT = 4 };
enum { DEEPEST = 256, LONGEST_NAME = 4096 };

typedef struct {
    TableReader *table;
    Scanner *scanner;
    size_t number_count; /* at the start of each code object */
} CodeReader;

static bool read_constant(CodeReader *reader, Value *value, int depth);

static void skip_constants(CodeReader *reader, uint64_t count, int depth) {
    Value item;
    while (count-- && read_constant(reader, &item, depth + 1)) {
    }
}

static void read_code(CodeReader *reader, Value *file, Value *name, int depth) {
    Value objects[OBJECTS_BEFORE_LINE];
    scan_bytes(reader->scanner, 4 * reader->number_count);
    for (size_t at = 0; at < OBJECTS_BEFORE_LINE; at++) {
        read_constant(reader, &objects[at], depth + 1);
    }
    bool is_recent = objects[TELLING_OBJECT].kind == VALUE_STRING;
    *file = objects[OBJECTS_BEFORE_LINE - 2 - is_recent];
    *name = objects[OBJECTS_BEFORE_LINE - 1 - is_recent];
    scan_bytes(reader->scanner, 4);
    skip_constants(reader, 1 + is_recent, depth);
}

static void read_content(CodeReader *reader, unsigned code, Value *value, int depth) {
    Scanner *scanner = reader->scanner;
    Value unused;
    switch (code) {
    case MARSHAL_FALSE:
    case MARSHAL_ELLIPSIS:
        break;
    case MARSHAL_DOUBLE:
    case MARSHAL_COMPLEX:
        scan_bytes(scanner, code == MARSHAL_DOUBLE ? 8 : 16);
        break;
    case MARSHAL_LONG:
        scan_bytes(scanner, 2 * (uint64_t)llabs((int32_t)scan_fixed(scanner, 4)));
        break;
    case MARSHAL_SHORT_TUPLE:
    case MARSHAL_TUPLE:
    case MARSHAL_FROZEN_SET:
        skip_constants(reader, scan_fixed(scanner, code == MARSHAL_SHORT_TUPLE ? 1 : 4), depth);
        break;
    case MARSHAL_SLICE:
        skip_constants(reader, 3, depth);
        break;
    case MARSHAL_CODE:
        read_code(reader, &unused, &unused, depth);
        break;
    case MARSHAL_DICT:
        scanner_reject(scanner, "a constant that no code holds");
        break;
    default:
        table_read_content(reader->table, code, value, 0);
    }
}

static bool read_constant(CodeReader *reader, Value *value, int depth) {
    *value = (Value){.kind = VALUE_CONSTANT};
    if (depth > DEEPEST) {
        return scanner_reject(reader->scanner, "code that is nested too deeply");
    }
    unsigned code = (unsigned)scan_fixed(reader->scanner, 1);
    size_t number = reader->table->numbered_count;
    bool numbered = code & MARSHAL_NUMBERED;
    if (numbered && !table_take_number(reader->table)) {
        return false;
    }
    read_content(reader, code & ~(unsigned)MARSHAL_NUMBERED, value, depth);
    if (numbered) {
        reader->table->numbered[number] = *value;
    }
    return scanner_ok(reader->scanner);
}

/* The last two are the size of the stack, which is never 0, and the flags. The others count
 * arguments and local variables, of which a script has none. */
static size_t count_numbers(const Scanner *scanner) {
    size_t count = FEWEST_NUMBERS;
    while (count < MOST_NUMBERS && 4 * count <= scanner_left(scanner) &&
           little_endian(scanner->at + 4 * (count - 2), 4) == 0) {
        count++;
    }
    return count;
}

static void append_name(Buffer *out, const Profile *profile, StringId id) {
    Text text = profile_text(profile, id);
    buffer_append_text(out, text.length > LONGEST_NAME ? text_of("...") : text);
}

bool table_read_code(TableReader *table, Value *value) {
    Scanner *scanner = table->scanner;
    CodeReader reader = {table, scanner, count_numbers(scanner)};
    Value file;
    Value name;
    read_code(&reader, &file, &name, 0);
    if (!scanner_ok(scanner) || file.kind != VALUE_STRING || name.kind != VALUE_STRING) {
        return scanner_reject(scanner, "code without a name");
    }
    Buffer text = {0};
    buffer_append_string(&text, "<code object ");
    append_name(&text, table->profile, name.string);
    buffer_append_string(&text, ", file \"");
    append_name(&text, table->profile, file.string);
    buffer_append_string(&text, "\">");
    value->kind = VALUE_CODE;
    value->string = string_pool_intern(&table->profile->functions.strings, buffer_text(&text));
    bool ok = !text.failed && value->string != NO_STRING;
    buffer_free(&text);
    return ok || scanner_fail(scanner, FAULT_OUT_OF_MEMORY);
}
