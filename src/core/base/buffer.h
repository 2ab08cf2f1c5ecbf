/* A growing run of bytes, for everything that the core writes.
 * A failed allocation is remembered and later appends do nothing, so check `failed` once. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/attributes.h"
#include "base/text.h"

/* A zeroed Buffer is empty. */
typedef struct {
    char *bytes;
    size_t length;
    size_t capacity;
    bool failed;
} Buffer;

void buffer_free(Buffer *buffer);
void buffer_append(Buffer *buffer, const void *bytes, size_t length);
void buffer_format(Buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);

/* Appends `value` seven bits at a time, lowest first (LEB128). */
void buffer_append_varint(Buffer *buffer, uint64_t value);

/* Appends `value` with `decimals` digits after a point, whatever the process's locale is. */
void buffer_append_fixed(Buffer *buffer, double value, int decimals);

static inline void buffer_append_text(Buffer *buffer, Text text) {
    buffer_append(buffer, text.bytes, text.length);
}

static inline void buffer_append_string(Buffer *buffer, const char *terminated) {
    buffer_append_text(buffer, text_of(terminated));
}

static inline void buffer_append_byte(Buffer *buffer, unsigned char byte) {
    if (buffer->length < buffer->capacity && !buffer->failed) {
        buffer->bytes[buffer->length++] = (char)byte;
    } else {
        buffer_append(buffer, &byte, 1);
    }
}

/* Valid until the next append. */
static inline Text buffer_text(const Buffer *buffer) {
    return (Text){buffer->bytes ? buffer->bytes : "", buffer->length};
}
