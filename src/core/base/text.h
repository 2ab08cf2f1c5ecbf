/* A borrowed run of bytes. Names and paths are UTF-8 in which lone surrogates are allowed
 * (Python's "surrogatepass"), so any Python string survives. They may hold NUL. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

typedef struct {
    const char *bytes;
    size_t length;
} Text;

static inline Text text_of(const char *terminated) {
    return (Text){terminated, strlen(terminated)};
}

static inline bool text_equals(Text left, Text right) {
    return left.length == right.length &&
           (left.length == 0 || memcmp(left.bytes, right.bytes, left.length) == 0);
}

/* Orders by code point, as Python orders strings. */
static inline int text_compare(Text left, Text right) {
    size_t shared = left.length < right.length ? left.length : right.length;
    int order = shared ? memcmp(left.bytes, right.bytes, shared) : 0;
    return order ? order : (left.length > right.length) - (left.length < right.length);
}
