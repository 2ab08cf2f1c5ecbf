#include "base/buffer.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/array.h"

static bool reserve(Buffer *buffer, size_t more) {
    if (!buffer->failed && !ARRAY_RESERVE(buffer->bytes, buffer->capacity, buffer->length + more)) {
        buffer->failed = true;
    }
    return !buffer->failed;
}

void buffer_free(Buffer *buffer) {
    free(buffer->bytes);
    *buffer = (Buffer){0};
}

void buffer_append(Buffer *buffer, const void *bytes, size_t length) {
    if (length && reserve(buffer, length)) {
        memcpy(buffer->bytes + buffer->length, bytes, length);
        buffer->length += length;
    }
}

void buffer_format(Buffer *buffer, const char *format, ...) {
    size_t room = 64;
    while (reserve(buffer, room)) {
        room = buffer->capacity - buffer->length;
        va_list arguments;
        va_start(arguments, format);
        int length = vsnprintf(buffer->bytes + buffer->length, room, format, arguments);
        va_end(arguments);
        if (length < 0) {
            buffer->failed = true;
        } else if ((size_t)length < room) {
            buffer->length += (size_t)length;
            return;
        }
        room = (size_t)length + 1;
    }
}

void buffer_append_varint(Buffer *buffer, uint64_t value) {
    for (; value >= 0x80; value >>= 7) {
        buffer_append_byte(buffer, (unsigned char)(value | 0x80));
    }
    buffer_append_byte(buffer, (unsigned char)value);
}

void buffer_append_fixed(Buffer *buffer, double value, int decimals) {
    if (!isfinite(value)) {
        buffer_append_string(buffer, isnan(value) ? "nan" : value < 0 ? "-inf" : "inf");
        return;
    }
    size_t point = buffer->length;
    buffer_format(buffer, "%.*f", decimals, value);
    if (buffer->failed || decimals == 0) {
        return;
    }
    /* The locale's separator may be any string: it lies between the two runs of digits. */
    point += strspn(buffer->bytes + point, "-0123456789");
    memmove(buffer->bytes + point + 1, buffer->bytes + buffer->length - decimals, (size_t)decimals);
    buffer->bytes[point] = '.';
    buffer->length = point + 1 + (size_t)decimals;
}
