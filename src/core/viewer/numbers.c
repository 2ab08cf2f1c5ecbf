#include "viewer/numbers.h"

#include <math.h>

#include "base/escape.h"
#include "model/profile.h"

/* A page has a million numbers, and printf would take most of its time. */
static void append_integer(Buffer *out, int64_t value) {
    char digits[20];
    size_t start = sizeof digits;
    uint64_t rest = value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
    do {
        digits[--start] = (char)('0' + rest % 10);
        rest /= 10;
    } while (rest);
    if (value < 0) {
        digits[--start] = '-';
    }
    buffer_append(out, digits + start, sizeof digits - start);
}

void page_append_time(Buffer *out, double seconds) {
    double nanoseconds = seconds / NANOSECOND;
    if (fabs(nanoseconds) < 1e18) {
        append_integer(out, llround(nanoseconds));
    } else {
        append_json_number(out, nanoseconds);
    }
}

void page_separate(Buffer *out) {
    if (out->length && out->bytes[out->length - 1] != '[') {
        buffer_append_byte(out, ',');
    }
}

void page_list_integer(Buffer *out, int64_t value) {
    page_separate(out);
    append_integer(out, value);
}

void page_list_time(Buffer *out, double seconds) {
    page_separate(out);
    page_append_time(out, seconds);
}
