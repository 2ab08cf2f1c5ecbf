#include "sheet/units.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

/* These round up to the next power of ten at three digits. */
#define NEARLY_TEN 9.995
#define NEARLY_A_HUNDRED 99.95
#define NEARLY_A_THOUSAND 999.5
/* Only a damaged file has more seconds or percent, and their digits would fill the line. */
#define LARGEST_WRITTEN_OUT 1e12

static void append_large(Buffer *out, double value) {
    if (value < LARGEST_WRITTEN_OUT) {
        append_grouped_count(out, llround(value));
    } else {
        buffer_format(out, "%.0e", value);
    }
}

void append_duration(Buffer *out, double seconds, bool ascii) {
    const char *const units[] = {" s", " ms", ascii ? " us" : " \xC2\xB5s", " ns", " ps"};
    if (seconds == 0 || !isfinite(seconds)) {
        buffer_append_fixed(out, fabs(seconds), 0);
        return;
    }
    double value = fabs(seconds);
    size_t unit = 0;
    for (; value * 1000 < NEARLY_A_THOUSAND && unit + 1 < sizeof units / sizeof *units; unit++) {
        value *= 1000;
    }
    buffer_append_string(out, seconds < 0 ? "-" : "");
    if (value < 0.01) {
        buffer_append_string(out, "<0.01");
    } else if (value < NEARLY_A_HUNDRED) {
        buffer_append_fixed(out, value, value < NEARLY_TEN ? 2 : 1);
    } else {
        append_large(out, value);
    }
    buffer_append_string(out, units[unit]);
}

void append_grouped_count(Buffer *out, int64_t count) {
    char digits[24];
    int length = snprintf(digits, sizeof digits, "%" PRId64, count);
    for (int at = 0; at < length; at++) {
        if (at > (count < 0) && (length - at) % 3 == 0) {
            buffer_append_byte(out, ',');
        }
        buffer_append_byte(out, (unsigned char)digits[at]);
    }
}

void append_percentage(Buffer *out, double fraction) {
    double percent = fabs(fraction) * 100;
    buffer_append_string(out, fraction < 0 ? "-" : "");
    if (percent == 0) {
        buffer_append_byte(out, '0');
    } else if (percent < 0.05) {
        buffer_append_string(out, "<0.1");
    } else if (percent < NEARLY_A_HUNDRED) {
        buffer_append_fixed(out, percent, 1);
    } else {
        append_large(out, percent);
    }
    buffer_append_byte(out, '%');
}
