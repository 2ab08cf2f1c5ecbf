#include "base/string_pool.h"

#include <stdlib.h>

#include "base/array.h"

static uint64_t hash_text(Text text) {
    uint64_t hash = text.length;
    uint64_t word;
    size_t at = 0;
    for (; at + sizeof word <= text.length; at += sizeof word) {
        memcpy(&word, text.bytes + at, sizeof word);
        hash = key_hash(hash + word);
    }
    for (word = 0; at < text.length; at++) {
        word = word << 8 | (unsigned char)text.bytes[at];
    }
    return key_hash(hash + word);
}

StringId string_pool_intern(StringPool *pool, Text text) {
    /* Strings with one hash take the keys that follow it. */
    uint64_t key = hash_text(text);
    for (StringId id; (id = (StringId)key_map_get(&pool->by_hash, key)) != NO_STRING; key++) {
        if (text_equals(string_pool_text(pool, id), text)) {
            return id;
        }
    }
    size_t end = pool->bytes.length + text.length + 1;
    if (pool->count >= NO_STRING || !ARRAY_RESERVE(pool->ends, pool->capacity, pool->count + 1) ||
        !ARRAY_RESERVE(pool->bytes.bytes, pool->bytes.capacity, end) ||
        !key_map_set(&pool->by_hash, key, pool->count)) {
        return NO_STRING;
    }
    buffer_append_text(&pool->bytes, text);
    buffer_append_byte(&pool->bytes, 0);
    pool->ends[pool->count] = end;
    return (StringId)pool->count++;
}

void string_pool_free(StringPool *pool) {
    buffer_free(&pool->bytes);
    free(pool->ends);
    key_map_free(&pool->by_hash);
    *pool = (StringPool){0};
}
