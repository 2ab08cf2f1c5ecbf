/* This knows only the shapes that a profile has, so it builds no objects and nests four deep:
 *
 *     {label: (count, count, time, time, {label: count | (count, count, time, time)})} */
#include <locale.h>
#include <stdlib.h>

#include "base/array.h"
#include "files/table_values.h"

enum { DEEPEST = 4, LONGEST_DOUBLE_TEXT = 64 };

static bool read_value(TableReader *reader, Value *value, int depth);

static bool out_of_memory(TableReader *reader) {
    return scanner_fail(reader->scanner, FAULT_OUT_OF_MEMORY);
}

static int64_t read_long(Scanner *scanner) {
    int64_t digits = (int32_t)scan_fixed(scanner, 4);
    uint64_t size = 0;
    for (int64_t at = 0; at < llabs(digits) && scanner_ok(scanner); at++) {
        uint64_t digit = scan_fixed(scanner, 2);
        int64_t shift = at * MARSHAL_DIGIT_BITS;
        if (digit >> MARSHAL_DIGIT_BITS || shift >= 63 || digit >> (63 - shift)) {
            return scanner_reject(scanner, "a count that is too large");
        }
        size |= digit << shift;
    }
    return digits < 0 ? -(int64_t)size : (int64_t)size;
}

/* strtod wants the point of the process's locale. */
static double read_double_text(Scanner *scanner) {
    Text text = scan_bytes(scanner, scan_fixed(scanner, 1));
    char digits[LONGEST_DOUBLE_TEXT] = {0};
    for (size_t at = 0; at < text.length && at + 1 < sizeof digits; at++) {
        digits[at] = (char)(text.bytes[at] == '.' ? *localeconv()->decimal_point : text.bytes[at]);
    }
    char *end;
    double value = strtod(digits, &end);
    return text.length && (size_t)(end - digits) == text.length
               ? checked_double(scanner, value)
               : scanner_reject(scanner, "a time that is no number");
}

static bool read_string(TableReader *reader, Value *value, size_t length_size, bool interned) {
    value->kind = VALUE_STRING;
    value->string = scan_string(reader->scanner, &reader->profile->functions.strings,
                                scan_fixed(reader->scanner, length_size));
    if (interned) {
        if (!ARRAY_RESERVE(reader->interned, reader->interned_capacity,
                           reader->interned_count + 1)) {
            return out_of_memory(reader);
        }
        reader->interned[reader->interned_count++] = value->string;
    }
    return true;
}

static bool take_numbers(const Value *items, Numbers *numbers) {
    for (size_t at = 0; at < 2; at++) {
        const Value *time = &items[2 + at];
        if (items[at].kind != VALUE_INTEGER ||
            (time->kind != VALUE_REAL && time->kind != VALUE_INTEGER)) {
            return false;
        }
        numbers->counts[at] = items[at].integer;
        numbers->times[at] = time->kind == VALUE_REAL ? time->real : (double)time->integer;
    }
    return true;
}

static bool take_label(TableReader *reader, const Value *items, Value *value) {
    if (items[0].kind != VALUE_STRING ||
        (items[2].kind != VALUE_STRING && items[2].kind != VALUE_CODE) ||
        (items[1].kind != VALUE_INTEGER && items[1].kind != VALUE_NONE)) {
        return false;
    }
    Function function = {.file = items[0].string,
                         .line = items[1].kind == VALUE_NONE ? 0 : items[1].integer,
                         .name = items[2].string,
                         .qualified_name = items[2].string,
                         .source = NO_SOURCE};
    value->label = scanner_add_function(reader->scanner, &reader->profile->functions, function);
    return value->label != NO_FUNCTION;
}

static bool read_tuple(TableReader *reader, Value *value, uint64_t size, int depth) {
    Value items[ROW_SIZE];
    for (size_t at = 0; size <= ROW_SIZE && at < size; at++) {
        if (!read_value(reader, &items[at], depth + 1)) {
            return false;
        }
    }
    if (size == LABEL_SIZE && take_label(reader, items, value)) {
        value->kind = VALUE_LABEL;
    } else if (size == EDGE_SIZE && take_numbers(items, &value->numbers)) {
        value->kind = VALUE_EDGE;
    } else if (size == ROW_SIZE && items[EDGE_SIZE].kind == VALUE_CALLERS &&
               take_numbers(items, &value->numbers)) {
        value->kind = VALUE_ROW;
        value->first_caller = items[EDGE_SIZE].first_caller;
        value->caller_count = items[EDGE_SIZE].caller_count;
    } else if (size == 1 && items[0].kind == VALUE_STRING &&
               text_equals(profile_text(reader->profile, items[0].string), text_of(SAMPLED_MARK))) {
        value->kind = VALUE_MARK;
    } else {
        return scanner_reject(reader->scanner, "a tuple that is neither a function nor figures");
    }
    return true;
}

static bool read_callers(TableReader *reader, Value *value, int depth) {
    value->kind = VALUE_CALLERS;
    value->first_caller = (uint32_t)reader->caller_count;
    Value key;
    Value edge;
    while (read_value(reader, &key, depth + 1) && key.kind != VALUE_END) {
        if (key.kind != VALUE_LABEL || !read_value(reader, &edge, depth + 1) ||
            (edge.kind != VALUE_EDGE && edge.kind != VALUE_INTEGER)) {
            return scanner_reject(reader->scanner, "a caller that is no function with figures");
        }
        if (reader->caller_count >= UINT32_MAX ||
            !ARRAY_RESERVE(reader->callers, reader->caller_capacity, reader->caller_count + 1)) {
            return out_of_memory(reader);
        }
        bool count_only = edge.kind == VALUE_INTEGER;
        reader->callers[reader->caller_count++] = (Caller){
            key.label, count_only, count_only ? (Numbers){{edge.integer}, {0}} : edge.numbers};
    }
    value->caller_count = (uint32_t)reader->caller_count - value->first_caller;
    return scanner_ok(reader->scanner);
}

static bool read_reference(TableReader *reader, Value *value, bool to_interned) {
    uint64_t number = scan_fixed(reader->scanner, 4);
    if (to_interned && number < reader->interned_count) {
        *value = (Value){.kind = VALUE_STRING, .string = reader->interned[number]};
    } else if (!to_interned && number < reader->numbered_count &&
               reader->numbered[number].kind != VALUE_OPEN) {
        *value = reader->numbered[number];
    } else {
        return scanner_reject(reader->scanner, "a reference to nothing");
    }
    return true;
}

bool table_read_content(TableReader *reader, unsigned code, Value *value, int depth) {
    Scanner *scanner = reader->scanner;
    switch (code) {
    case MARSHAL_END:
    case MARSHAL_NONE:
    case MARSHAL_TRUE:
        value->kind = code == MARSHAL_END    ? VALUE_END
                      : code == MARSHAL_NONE ? VALUE_NONE
                                             : VALUE_TRUE;
        return true;
    case MARSHAL_INT32:
    case MARSHAL_INT64:
    case MARSHAL_LONG:
        value->kind = VALUE_INTEGER;
        value->integer = code == MARSHAL_INT32   ? (int32_t)scan_fixed(scanner, 4)
                         : code == MARSHAL_INT64 ? (int64_t)scan_fixed(scanner, 8)
                                                 : read_long(scanner);
        return true;
    case MARSHAL_DOUBLE:
    case MARSHAL_DOUBLE_TEXT:
        value->kind = VALUE_REAL;
        value->real = code == MARSHAL_DOUBLE ? scan_double(scanner) : read_double_text(scanner);
        return true;
    case MARSHAL_SHORT_ASCII:
    case MARSHAL_SHORT_ASCII_INTERNED:
        return read_string(reader, value, 1, false);
    case MARSHAL_BYTES:
    case MARSHAL_INTERNED:
    case MARSHAL_UNICODE:
    case MARSHAL_ASCII:
    case MARSHAL_ASCII_INTERNED:
        return read_string(reader, value, 4, code == MARSHAL_INTERNED);
    case MARSHAL_REFERENCE:
    case MARSHAL_INTERNED_REFERENCE:
        return read_reference(reader, value, code == MARSHAL_INTERNED_REFERENCE);
    case MARSHAL_SHORT_TUPLE:
        return read_tuple(reader, value, scan_fixed(scanner, 1), depth);
    case MARSHAL_TUPLE:
        return read_tuple(reader, value, scan_fixed(scanner, 4), depth);
    case MARSHAL_DICT:
        return read_callers(reader, value, depth);
    case MARSHAL_CODE:
        return table_read_code(reader, value);
    default:
        return scanner_reject(scanner, "an object that no profile holds");
    }
}

bool table_take_number(TableReader *reader) {
    if (!ARRAY_RESERVE(reader->numbered, reader->numbered_capacity, reader->numbered_count + 1)) {
        return out_of_memory(reader);
    }
    reader->numbered[reader->numbered_count++].kind = VALUE_OPEN;
    return true;
}

static bool read_value(TableReader *reader, Value *value, int depth) {
    value->kind = VALUE_OPEN;
    if (depth > DEEPEST) {
        return scanner_reject(reader->scanner, "objects nested deeper than in a profile");
    }
    unsigned code = (unsigned)scan_fixed(reader->scanner, 1);
    size_t number = reader->numbered_count;
    bool numbered = code & MARSHAL_NUMBERED;
    if ((numbered && !table_take_number(reader)) ||
        !table_read_content(reader, code & ~(unsigned)MARSHAL_NUMBERED, value, depth) ||
        !scanner_ok(reader->scanner)) {
        return false;
    }
    if (numbered) {
        reader->numbered[number] = *value;
        if (value->kind == VALUE_CALLERS || value->kind == VALUE_ROW) {
            reader->callers_kept = reader->caller_count;
        }
    }
    return true;
}

/* Two keys can be one label, such as a str and a unicode of Python 2. They add up. */
static void add_numbers(Figures *figures, const Numbers *numbers, size_t place_of_calls) {
    figures->calls = count_add(figures->calls, numbers->counts[place_of_calls]);
    figures->primitive_calls =
        count_add(figures->primitive_calls, numbers->counts[1 - place_of_calls]);
    figures->self_time += numbers->times[0];
    figures->cumulative_time += numbers->times[1];
}

static bool add_row(TableReader *reader, FunctionId function, const Value *value) {
    Table *table = &reader->profile->stackless;
    Row *row = table_row(table, function);
    if (!row) {
        return out_of_memory(reader);
    }
    add_numbers(&row->figures, &value->numbers, 1);
    /* Only references to one dict of callers can make more edges than there are bytes. */
    reader->edges_read += value->caller_count;
    if (reader->edges_read > (size_t)(reader->scanner->at - reader->scanner->start)) {
        return scanner_reject(reader->scanner, "callers that are repeated beyond the limit");
    }
    for (size_t at = 0; at < value->caller_count; at++) {
        const Caller *caller = &reader->callers[value->first_caller + at];
        Edge *edge = table_edge(table, caller->function, function);
        if (!edge) {
            return out_of_memory(reader);
        }
        edge->count_only |= caller->count_only;
        add_numbers(&edge->figures, &caller->numbers, 0);
    }
    reader->caller_count = reader->callers_kept;
    return true;
}

static void read_rows(TableReader *reader) {
    Value key;
    Value value;
    while (read_value(reader, &key, 1) && key.kind != VALUE_END && read_value(reader, &value, 1)) {
        if (key.kind == VALUE_MARK && value.kind == VALUE_TRUE) {
            reader->profile->sampled = true;
        } else if (key.kind == VALUE_LABEL && value.kind == VALUE_ROW) {
            add_row(reader, key.label, &value);
        } else {
            scanner_reject(reader->scanner, "an entry that is no function with figures");
        }
    }
}

/* Growing the indexes step by step would take a fifth of the time. */
static bool make_room(TableReader *reader) {
    enum { BYTES_PER_ROW = 150, MOST_ROWS = 1 << 15 };
    size_t rows = scanner_left(reader->scanner) / BYTES_PER_ROW;
    rows = rows < MOST_ROWS ? rows : MOST_ROWS;
    Profile *profile = reader->profile;
    return (key_map_reserve(&profile->functions.strings.by_hash, 2 * rows) &&
            key_map_reserve(&profile->functions.by_label, 2 * rows) &&
            key_map_reserve(&profile->stackless.row_index, rows) &&
            key_map_reserve(&profile->stackless.edge_index, 2 * rows)) ||
           out_of_memory(reader);
}

bool table_read(Scanner *scanner, Profile *profile) {
    TableReader reader = {.scanner = scanner, .profile = profile};
    unsigned code = (unsigned)scan_fixed(scanner, 1);
    if ((code & ~(unsigned)MARSHAL_NUMBERED) != MARSHAL_DICT) {
        return scanner_reject(scanner, "no table");
    }
    if (make_room(&reader) && (!(code & MARSHAL_NUMBERED) || table_take_number(&reader))) {
        read_rows(&reader);
    }
    free(reader.numbered);
    free(reader.interned);
    free(reader.callers);
    return scanner_ok(scanner);
}
