#include "files/scanner.h"

#include <math.h>

#include "base/unicode.h"

#define LARGEST_NUMBER 1e30
/* Real files stay under a tenth of this. */
enum { NAME_BYTES_PER_FILE_BYTE = 256, FREE_NAME_BYTES = 1 << 20 };

Scanner scanner_over(Text bytes) {
    const unsigned char *start = (const unsigned char *)bytes.bytes;
    return (Scanner){
        .start = start, .at = start, .end = start + bytes.length, .size = bytes.length};
}

void scanner_free(Scanner *scanner) {
    buffer_free(&scanner->scratch);
}

bool scanner_fail(Scanner *scanner, FaultKind kind) {
    if (scanner_ok(scanner)) {
        scanner->fault = (Fault){kind, (size_t)(scanner->at - scanner->start), NULL};
    }
    scanner->at = scanner->end;
    return false;
}

bool scanner_reject(Scanner *scanner, const char *found) {
    if (scanner_ok(scanner)) {
        scanner_fail(scanner, FAULT_MALFORMED);
        scanner->fault.found = found;
    }
    return false;
}

Text scan_bytes(Scanner *scanner, uint64_t length) {
    if (length > scanner_left(scanner)) {
        scanner_fail(scanner, FAULT_CUT_SHORT);
        return text_of("");
    }
    scanner->at += length;
    return (Text){(const char *)scanner->at - length, (size_t)length};
}

uint64_t scan_varint(Scanner *scanner) {
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint64_t byte = scan_fixed(scanner, 1);
        value |= (byte & 0x7F) << shift;
        if (byte < 0x80) {
            return scanner_ok(scanner) ? value : 0;
        }
    }
    return scanner_reject(scanner, "a number that is too long");
}

double checked_double(Scanner *scanner, double value) {
    return fabs(value) <= LARGEST_NUMBER ? value : scanner_reject(scanner, "an impossible time");
}

double scan_double(Scanner *scanner) {
    uint64_t bits = scan_fixed(scanner, sizeof bits);
    double value;
    memcpy(&value, &bits, sizeof value);
    return checked_double(scanner, value);
}

static bool is_ascii(Text text) {
    unsigned char all = 0;
    for (size_t at = 0; at < text.length; at++) {
        all |= (unsigned char)text.bytes[at];
    }
    return all < 0x80;
}

Text scan_text(Scanner *scanner, uint64_t length) {
    Text text = scan_bytes(scanner, length);
    if (is_ascii(text)) {
        return text;
    }
    Buffer *out = &scanner->scratch;
    out->length = 0;
    for (size_t at = 0; at < text.length;) {
        size_t start = at;
        uint32_t point = next_code_point(text, &at);
        if (point >= 0x80 && at == start + 1) {
            buffer_append_byte(out, 0xED);
            buffer_append_byte(out, (unsigned char)(0x80 | (point >> 6 & 0x3F)));
            buffer_append_byte(out, (unsigned char)(0x80 | (point & 0x3F)));
        } else {
            buffer_append(out, text.bytes + start, at - start);
        }
    }
    if (out->failed) {
        scanner_fail(scanner, FAULT_OUT_OF_MEMORY);
    }
    return buffer_text(out);
}

StringId scan_string(Scanner *scanner, StringPool *pool, uint64_t length) {
    Text text = scan_text(scanner, length);
    StringId id = scanner_ok(scanner) ? string_pool_intern(pool, text) : NO_STRING;
    if (id == NO_STRING) {
        scanner_fail(scanner, FAULT_OUT_OF_MEMORY);
    }
    return id;
}

FunctionId scanner_add_function(Scanner *scanner, Functions *functions, Function function) {
    size_t known = functions->count;
    FunctionId id = functions_intern_function(functions, function);
    if (id == NO_FUNCTION) {
        scanner_fail(scanner, FAULT_OUT_OF_MEMORY);
    } else if (functions->count > known) {
        const CodeSource *source = function_source(functions, id);
        if (source) {
            scanner->name_bytes += string_pool_text(&functions->strings, source->path).length +
                                   string_pool_text(&functions->strings, source->module).length;
        }
        scanner->name_bytes += function_file(functions, id).length +
                               function_name(functions, id).length +
                               function_qualified_name(functions, id).length;
        if (scanner->name_bytes > FREE_NAME_BYTES &&
            scanner->name_bytes / NAME_BYTES_PER_FILE_BYTE > scanner->size) {
            scanner_reject(scanner, "names that are repeated beyond the limit");
        }
    }
    return scanner_ok(scanner) ? id : NO_FUNCTION;
}
