/* Reads the code points of a Text. */
#pragma once

#include <stdint.h>

#include "base/text.h"

/* Returns the code point at `*at`, which must be inside `text`, and moves past it. A byte that is
 * no part of a UTF-8 sequence reads as U+DC80 to U+DCFF, as Python reads it in a file name. */
static inline uint32_t next_code_point(Text text, size_t *at) {
    static const uint32_t smallest[] = {0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text.bytes + (*at)++;
    if (bytes[0] < 0x80) {
        return bytes[0];
    }
    size_t more = bytes[0] >= 0xF8   ? 0
                  : bytes[0] >= 0xF0 ? 3
                  : bytes[0] >= 0xE0 ? 2
                                     : bytes[0] >= 0xC0;
    uint32_t point = bytes[0] & (0x3FU >> more);
    size_t read = 0;
    while (read < more && *at + read < text.length && (bytes[read + 1] & 0xC0) == 0x80) {
        point = point << 6 | (bytes[++read] & 0x3FU);
    }
    if (more == 0 || read < more || point < smallest[more] || point > 0x10FFFF) {
        return 0xDC00U | bytes[0];
    }
    *at += more;
    return point;
}
