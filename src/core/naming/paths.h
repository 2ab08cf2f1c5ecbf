/* Reads paths and labels as text. They may come from any machine, so no file is ever looked at. */
#pragma once

#include "base/buffer.h"
#include "base/text.h"
#include "model/sources.h"

static inline Text text_from(Text text, size_t start) {
    return (Text){text.bytes + start, text.length - start};
}

static inline Text text_until(Text text, size_t end) {
    return (Text){text.bytes, end};
}

static inline bool text_starts_with(Text text, Text start) {
    return text.length >= start.length && text_equals(text_until(text, start.length), start);
}

/* These shorten `text` and return true if it has the affix. */
bool text_take_prefix(Text *text, const char *prefix);
bool text_take_suffix(Text *text, const char *suffix);

/* The offset of the first `needle`, or the length of `text`. */
size_t text_find(Text text, const char *needle);

/* Appends `name` without an " at 0x7f..." in it, which differs from run to run. */
void append_without_address(Buffer *out, Text name);

/* Appends `path` with `separator` for each slash or backslash. */
void append_with_separator(Buffer *out, Text path, char separator);

/* The offset of the last component: the directory is what comes before, with its final slash. */
size_t path_name_start(Text path);

/* The directory that holds `path`, without a final slash; empty if there is none. */
Text path_parent(Text path);

/* "a/b" for "a/b.py" and for "a/b/__init__.py". */
Text path_without_module_suffix(Text path);

/* Stores the length of the install prefix of a library's file; 0 for a project's. */
Origin path_origin(Text path, size_t *prefix_length);

/* "/venv/" for a file in "/venv/bin" or "/venv/Scripts"; empty for any other. */
Text path_script_prefix(Text path);
