/* Reads untrusted bytes. The first fault is remembered, and every read after it gives zero, so a
 * reader checks `fault` only where it loops or uses a value as an index. */
#pragma once

#include <stdint.h>

#include "base/attributes.h"
#include "base/bytes.h"
#include "model/functions.h"

typedef enum {
    FAULT_NONE,
    FAULT_OUT_OF_MEMORY,
    FAULT_CUT_SHORT,
    FAULT_MALFORMED,
    FAULT_CHECKSUM,
} FaultKind;

typedef struct {
    FaultKind kind;
    size_t offset;
    const char *found; /* for FAULT_MALFORMED: what is there, such as "a key that is no label" */
} Fault;

typedef struct {
    const unsigned char *start;
    const unsigned char *at;
    const unsigned char *end; /* may be moved, to read one part */
    size_t size; /* of all the bytes */
    Fault fault;
    size_t name_bytes; /* of all functions so far, with shared strings counted each time */
    Buffer scratch;
} Scanner;

Scanner scanner_over(Text bytes);
void scanner_free(Scanner *scanner);

/* These return false, for the caller to pass on. */
bool scanner_fail(Scanner *scanner, FaultKind kind);
bool scanner_reject(Scanner *scanner, const char *found);

static inline bool scanner_ok(const Scanner *scanner) {
    return scanner->fault.kind == FAULT_NONE;
}

static inline size_t scanner_left(const Scanner *scanner) {
    return (size_t)(scanner->end - scanner->at);
}

/* An unsigned number of `size` bytes, at most 8, with the lowest first. */
static ALWAYS_INLINE uint64_t scan_fixed(Scanner *scanner, size_t size) {
    if (UNLIKELY(scanner_left(scanner) < size)) {
        return scanner_fail(scanner, FAULT_CUT_SHORT);
    }
    uint64_t value = little_endian(scanner->at, size);
    scanner->at += size;
    return value;
}

Text scan_bytes(Scanner *scanner, uint64_t length);
uint64_t scan_varint(Scanner *scanner);

/* Rejects a number that is not finite, or so large that sums of such numbers might not be. */
double scan_double(Scanner *scanner);
double checked_double(Scanner *scanner, double value);

/* A string of `length` bytes. Those that are not UTF-8 become lone surrogates.
 * The result is valid until the next call. */
Text scan_text(Scanner *scanner, uint64_t length);

/* The same, interned. Returns NO_STRING on a fault. */
StringId scan_string(Scanner *scanner, StringPool *pool, uint64_t length);

/* Interns a function, unless the names then add up to far more than the bytes that they came from.
 * Returns NO_FUNCTION on a fault. */
FunctionId scanner_add_function(Scanner *scanner, Functions *functions, Function function);
