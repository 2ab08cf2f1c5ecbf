#include "files/parts.h"

#include <math.h>

#define LARGEST_EXACT_INTEGER 9e15

/* An amount is a whole number shifted left by one bit, or this and then a double. */
enum { AMOUNT_IS_DOUBLE = 1 };

void write_text(Buffer *out, Text text) {
    buffer_append_varint(out, text.length);
    buffer_append_text(out, text);
}

void write_signed(Buffer *out, int64_t value) {
    buffer_append_varint(out, zigzag(value));
}

void write_amount(Buffer *out, double value) {
    if (fabs(value) < LARGEST_EXACT_INTEGER && (double)(int64_t)value == value) {
        buffer_append_varint(out, zigzag((int64_t)value) << 1);
    } else {
        buffer_append_varint(out, AMOUNT_IS_DOUBLE);
        append_double(out, value);
    }
}

uint64_t function_number(PartWriter *writer, FunctionId function) {
    if (writer->numbers[function] == 0) {
        FunctionId id = functions_import(&writer->used, &writer->profile->functions, function);
        writer->out->failed |= id == NO_FUNCTION;
        writer->numbers[function] = id + 1;
    }
    return (FunctionId)(writer->numbers[function] - 1);
}

void write_function(PartWriter *writer, FunctionId function) {
    buffer_append_varint(writer->out,
                         function == NO_FUNCTION ? STORED_NO_FUNCTION
                         : function == CUT_FUNCTION
                             ? STORED_CUT_FUNCTION
                             : STORED_FIRST_FUNCTION + function_number(writer, function));
}

bool expect(Scanner *scanner, bool holds, const char *found) {
    return holds ? scanner_ok(scanner) : scanner_reject(scanner, found);
}

bool allocated(Scanner *scanner, bool succeeded) {
    return succeeded ? scanner_ok(scanner) : scanner_fail(scanner, FAULT_OUT_OF_MEMORY);
}

bool more(const Scanner *scanner, uint64_t *left) {
    return scanner_ok(scanner) && (*left)-- > 0;
}

int64_t read_signed(Scanner *scanner) {
    return unzigzag(scan_varint(scanner));
}

double read_amount(Scanner *scanner) {
    uint64_t value = scan_varint(scanner);
    return value & AMOUNT_IS_DOUBLE ? scan_double(scanner) : (double)unzigzag(value >> 1);
}

uint32_t read_below(Scanner *scanner, size_t limit) {
    uint64_t value = scan_varint(scanner);
    return expect(scanner, value < limit, "a reference to nothing") ? (uint32_t)value : 0;
}

FunctionId read_function(PartReader *reader, uint32_t special) {
    uint32_t stored =
        read_below(reader->scanner, STORED_FIRST_FUNCTION + reader->profile->functions.count);
    expect(reader->scanner, stored >= STORED_FIRST_FUNCTION || stored == special,
           "a call without a function");
    return stored == STORED_NO_FUNCTION    ? NO_FUNCTION
           : stored == STORED_CUT_FUNCTION ? CUT_FUNCTION
                                           : stored - STORED_FIRST_FUNCTION;
}

StringId read_string(PartReader *reader) {
    Scanner *scanner = reader->scanner;
    return scan_string(scanner, &reader->profile->functions.strings, scan_varint(scanner));
}
