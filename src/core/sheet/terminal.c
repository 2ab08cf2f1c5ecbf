#include "sheet/terminal.h"

#include "base/unicode.h"

/* The large blocks of East Asian scripts and emoji, and the common combining marks. */
static size_t point_width(uint32_t point) {
    static const uint32_t WIDE[][2] = {{0x1100, 0x115F}, {0x2E80, 0xA4CF},   {0xAC00, 0xD7A3},
                                       {0xF900, 0xFAFF}, {0xFE30, 0xFE6F},   {0xFF00, 0xFF60},
                                       {0xFFE0, 0xFFE6}, {0x1F300, 0x1FAFF}, {0x20000, 0x3FFFD}};
    for (size_t at = 0; at < sizeof WIDE / sizeof *WIDE && point >= WIDE[at][0]; at++) {
        if (point <= WIDE[at][1]) {
            return 2;
        }
    }
    return point < 0x300 || point > 0x36F;
}

size_t terminal_width(Text text) {
    size_t width = 0;
    for (size_t at = 0; at < text.length;) {
        width += point_width(next_code_point(text, &at));
    }
    return width;
}

Text terminal_tail(Text text, size_t width) {
    size_t at = 0;
    for (size_t left = terminal_width(text); left > width;) {
        left -= point_width(next_code_point(text, &at));
    }
    return (Text){text.bytes + at, text.length - at};
}

Text terminal_head(Text text, size_t width) {
    size_t end = 0;
    for (size_t at = 0, used = 0; at < text.length; end = at) {
        used += point_width(next_code_point(text, &at));
        if (used > width) {
            break;
        }
    }
    return (Text){text.bytes, end};
}

void append_spaces(Buffer *out, size_t count) {
    while (count--) {
        buffer_append_byte(out, ' ');
    }
}

void append_toned(Buffer *out, Text text, Tone tone) {
    static const char *const CODES[] = {[TONE_FAINT] = "\033[2m",
                                        [TONE_OWN] = "\033[1;36m",
                                        [TONE_WARM] = "\033[33m",
                                        [TONE_HOT] = "\033[31m",
                                        [TONE_GOOD] = "\033[32m"};
    bool toned = tone != TONE_PLAIN && text.length;
    buffer_append_string(out, toned ? CODES[tone] : "");
    buffer_append_text(out, text);
    buffer_append_string(out, toned ? "\033[0m" : "");
}
