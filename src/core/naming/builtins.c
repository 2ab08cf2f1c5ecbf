#include "naming/builtins.h"

#include "naming/paths.h"

static const struct {
    const char *implementation;
    const char *known_as;
} MODULES[] = {
    {"posix", "os"},
    {"nt", "os"},
    {"_asyncio", "asyncio"},
    {"_bisect", "bisect"},
    {"_bz2", "bz2"},
    {"_codecs", "codecs"},
    {"_collections", "collections"},
    {"_contextvars", "contextvars"},
    {"_csv", "csv"},
    {"_datetime", "datetime"},
    {"_decimal", "decimal"},
    {"_elementtree", "xml.etree.ElementTree"},
    {"_functools", "functools"},
    {"_hashlib", "hashlib"},
    {"_heapq", "heapq"},
    {"_io", "io"},
    {"_lzma", "lzma"},
    {"_operator", "operator"},
    {"_pickle", "pickle"},
    {"_queue", "queue"},
    {"_random", "random"},
    {"_socket", "socket"},
    {"_sqlite3", "sqlite3"},
    {"_ssl", "ssl"},
    {"_struct", "struct"},
    {"_warnings", "warnings"},
    {"numpy._core._multiarray_umath", "numpy"},
    {"numpy.core._multiarray_umath", "numpy"},
};

void append_public_name(Buffer *out, Text name) {
    if (text_take_prefix(&name, "_hashlib.openssl_")) {
        buffer_append_string(out, "hashlib.");
    }
    for (size_t at = 0; at < sizeof MODULES / sizeof *MODULES; at++) {
        Text rest = name;
        if (text_take_prefix(&rest, MODULES[at].implementation) &&
            (rest.length == 0 || rest.bytes[0] == '.')) {
            buffer_append_string(out, MODULES[at].known_as);
            name = rest;
            break;
        }
    }
    buffer_append_text(out, name);
}

bool append_next_private_name(Buffer *out, Text name, size_t *cursor) {
    while (*cursor < sizeof MODULES / sizeof *MODULES) {
        size_t at = (*cursor)++;
        Text rest = name;
        if (text_take_prefix(&rest, MODULES[at].known_as) && rest.length && rest.bytes[0] == '.') {
            buffer_append_string(out, MODULES[at].implementation);
            buffer_append_text(out, rest);
            return true;
        }
    }
    return false;
}
