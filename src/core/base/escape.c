#include "base/escape.h"

#include <math.h>
#include <stdio.h>

#include "base/unicode.h"

static bool is_unprintable(uint32_t point) {
    return point < 0x20 || (point >= 0x7F && point <= 0x9F) || point == 0x061C || point == 0x200E ||
           point == 0x200F || (point >= 0x2028 && point <= 0x202E) ||
           (point >= 0x2066 && point <= 0x2069) || (point >= 0xD800 && point <= 0xDFFF);
}

void append_printable(Buffer *out, Text text) {
    for (size_t at = 0; at < text.length;) {
        size_t start = at;
        uint32_t point = next_code_point(text, &at);
        if (is_unprintable(point)) {
            buffer_format(out, point < 0x100 ? "\\x%02x" : "\\u%04x", (unsigned)point);
        } else {
            buffer_append(out, text.bytes + start, at - start);
        }
    }
}

void append_json_string(Buffer *out, Text text) {
    buffer_append_byte(out, '"');
    for (size_t at = 0; at < text.length;) {
        size_t start = at;
        uint32_t point = next_code_point(text, &at);
        if (point == '"' || point == '\\') {
            buffer_append_byte(out, '\\');
            buffer_append_byte(out, (unsigned char)point);
        } else if (point == '<' || is_unprintable(point)) {
            buffer_format(out, "\\u%04x", (unsigned)point);
        } else {
            buffer_append(out, text.bytes + start, at - start);
        }
    }
    buffer_append_byte(out, '"');
}

void append_json_number(Buffer *out, double value) {
    if (!isfinite(value)) {
        buffer_append_string(out, "null");
        return;
    }
    char digits[48];
    (void)snprintf(digits, sizeof digits, "%.15g", value);
    /* The locale's separator may be any string: it is whatever is no part of a number. */
    static const char NUMERIC[] = "+-0123456789e";
    size_t whole = strspn(digits, NUMERIC);
    buffer_append(out, digits, whole);
    if (digits[whole]) {
        buffer_append_byte(out, '.');
        buffer_append_string(out, digits + whole + strcspn(digits + whole, NUMERIC));
    }
}
