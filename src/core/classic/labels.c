#include "classic/labels.h"

#include <inttypes.h>

static bool is_builtin(Label label) {
    return label.line == 0 && text_equals(label.file, text_of("~"));
}

void append_standard_name(Buffer *out, Label label) {
    Text name = label.name;
    if (!is_builtin(label)) {
        buffer_append_text(out, label.file);
        buffer_format(out, ":%" PRId64 "(", label.line);
        buffer_append_text(out, name);
        buffer_append_byte(out, ')');
    } else if (name.length >= 2 && name.bytes[0] == '<' && name.bytes[name.length - 1] == '>') {
        buffer_append_byte(out, '{');
        buffer_append(out, name.bytes + 1, name.length - 2);
        buffer_append_byte(out, '}');
    } else {
        buffer_append_text(out, name);
    }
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
