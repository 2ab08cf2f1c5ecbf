/* Numbers as files hold them, whatever the processor's byte order is. */
#pragma once

#include <stdint.h>
#include <string.h>

#include "base/buffer.h"

/* `size` is at most 8. */
static ALWAYS_INLINE uint64_t little_endian(const unsigned char *bytes, size_t size) {
    uint64_t value = 0;
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    memcpy(&value, bytes, size);
#else
    for (size_t at = 0; at < size; at++) {
        value |= (uint64_t)bytes[at] << 8 * at;
    }
#endif
    return value;
}

static inline void append_little_endian(Buffer *out, uint64_t value, size_t size) {
    for (size_t at = 0; at < size; at++) {
        buffer_append_byte(out, (unsigned char)(value >> 8 * at));
    }
}

static inline void append_double(Buffer *out, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    append_little_endian(out, bits, sizeof bits);
}

/* Maps 0, -1, 1, -2, ... to 0, 1, 2, 3, ..., so that small numbers make short varints. */
static inline uint64_t zigzag(int64_t value) {
    return value < 0 ? ~((uint64_t)value << 1) : (uint64_t)value << 1;
}

static inline int64_t unzigzag(uint64_t value) {
    return (int64_t)(value & 1 ? ~(value >> 1) : value >> 1);
}
