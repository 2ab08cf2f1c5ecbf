/* Interned strings: equal bytes get the same small number. */
#pragma once

#include <stdint.h>

#include "base/buffer.h"
#include "base/key_map.h"
#include "base/text.h"

typedef uint32_t StringId;
#define NO_STRING UINT32_MAX

/* A zeroed StringPool is empty. Ids count up from zero. */
typedef struct {
    Buffer bytes; /* each string, then a NUL */
    size_t *ends; /* the offset after each string's NUL */
    size_t count;
    size_t capacity;
    KeyMap by_hash;
} StringPool;

/* Returns NO_STRING when memory runs out. `text` must not point into `pool`. */
StringId string_pool_intern(StringPool *pool, Text text);

/* The bytes are followed by a NUL, and are valid until the next intern. */
static inline Text string_pool_text(const StringPool *pool, StringId id) {
    size_t start = id ? pool->ends[id - 1] : 0;
    return (Text){pool->bytes.bytes + start, pool->ends[id] - start - 1};
}

void string_pool_free(StringPool *pool);
