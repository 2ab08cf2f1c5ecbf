#include "naming/paths.h"

bool text_take_prefix(Text *text, const char *prefix) {
    size_t length = strlen(prefix);
    bool found = text->length >= length && memcmp(text->bytes, prefix, length) == 0;
    *text = text_from(*text, found ? length : 0);
    return found;
}

bool text_take_suffix(Text *text, const char *suffix) {
    size_t length = strlen(suffix);
    bool found =
        text->length >= length && memcmp(text->bytes + text->length - length, suffix, length) == 0;
    text->length -= found ? length : 0;
    return found;
}

size_t text_find(Text text, const char *needle) {
    size_t length = strlen(needle);
    for (size_t at = 0; at + length <= text.length; at++) {
        if (text.bytes[at] == needle[0] && memcmp(text.bytes + at, needle, length) == 0) {
            return at;
        }
    }
    return text.length;
}

static Text skip_any_of(Text text, const char *bytes) {
    while (text.length && text.bytes[0] && strchr(bytes, text.bytes[0])) {
        text = text_from(text, 1);
    }
    return text;
}

void append_without_address(Buffer *out, Text name) {
    size_t start = text_find(name, " at 0x");
    Text rest = text_from(name, start);
    buffer_append_text(out, text_until(name, start));
    if (text_take_prefix(&rest, " at 0x")) {
        buffer_append_text(out, skip_any_of(rest, "0123456789abcdefABCDEF"));
    }
}

static bool is_separator(char byte) {
    return byte == '/' || byte == '\\';
}

void append_with_separator(Buffer *out, Text path, char separator) {
    for (size_t at = 0; at < path.length; at++) {
        buffer_append_byte(out, is_separator(path.bytes[at]) ? separator : path.bytes[at]);
    }
}

size_t path_name_start(Text path) {
    size_t start = path.length;
    while (start && !is_separator(path.bytes[start - 1])) {
        start--;
    }
    return start;
}

Text path_parent(Text path) {
    size_t start = path_name_start(path);
    return text_until(path, start ? start - 1 : 0);
}

Text path_without_module_suffix(Text path) {
    (void)(text_take_suffix(&path, ".py") || text_take_suffix(&path, ".pyc") ||
           text_take_suffix(&path, ".pyw") || text_take_suffix(&path, ".pyx"));
    (void)(text_take_suffix(&path, "/__init__") || text_take_suffix(&path, "\\__init__"));
    return path;
}

static bool is(Text text, const char *word) {
    return text_equals(text, text_of(word));
}

static bool has(Text text, const char *word) {
    return text_find(text, word) < text.length;
}

/* "python3.14t" or "python311.zip" */
static bool names_python_version(Text name) {
    if (!text_take_prefix(&name, "python") && !text_take_prefix(&name, "pypy")) {
        return false;
    }
    text_take_suffix(&name, ".zip");
    text_take_suffix(&name, "t");
    return name.length && skip_any_of(name, "0123456789.").length == 0;
}

static bool is_standard_library(Text directory, Text name) {
    Text parent = path_parent(directory);
    Text parent_name = text_from(parent, path_name_start(parent));
    if (names_python_version(name)) {
        return text_take_prefix(&parent_name, "lib") || has(name, ".zip");
    }
    /* Windows has no version in the path, and neither has a build of CPython from source. */
    bool windows = parent.length > 1 && (parent.bytes[1] == ':' || has(parent, "\\"));
    if (!is(name, "Lib") && !(windows && is(name, "lib"))) {
        return false;
    }
    return has(parent_name, "ython") ||
           (windows && (has(parent, "conda") || has(parent, "forge") || has(parent, "pyenv") ||
                        has(parent, "\\Python\\")));
}

Origin path_origin(Text path, size_t *prefix_length) {
    for (Text directory = path_parent(path); directory.length; directory = path_parent(directory)) {
        Text name = text_from(directory, path_name_start(directory));
        *prefix_length = directory.length + 1;
        if (is(name, "site-packages") || is(name, "dist-packages") ||
            text_take_suffix(&name, ".egg")) {
            return ORIGIN_PACKAGE;
        }
        if (is_standard_library(directory, name)) {
            return ORIGIN_STANDARD_LIBRARY;
        }
    }
    *prefix_length = 0;
    return ORIGIN_PROJECT;
}

Text path_script_prefix(Text path) {
    /* On Windows, a console script is a zip archive inside a program. */
    text_take_suffix(&path, ".exe\\__main__.py");
    Text folder = path_parent(path);
    size_t start = path_name_start(folder);
    Text name = text_from(folder, start);
    return text_until(path, is(name, "bin") || is(name, "Scripts") ? start : 0);
}
