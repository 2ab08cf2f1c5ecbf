#include "classic/labels.h"

static bool is_builtin(Label label) {
    return label.line == 0 && text_equals(label.file, text_of("~"));
}

static size_t count_code_points(Text text) {
    size_t count = 0;
    for (size_t at = 0; at < text.length; at++) {
        count += ((unsigned char)text.bytes[at] & 0xC0) != 0x80;
    }
    return count;
}

size_t standard_name_width(Label label) {
    size_t width = count_code_points(label.name);
    if (is_builtin(label)) {
        return width;
    }
    width += count_code_points(label.file) + strlen(label.line < 0 ? ":-0()" : ":0()");
    for (int64_t rest = label.line / 10; rest != 0; rest /= 10) {
        width++;
    }
    return width;
}
