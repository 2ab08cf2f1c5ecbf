/* A hash map from a 64-bit key to a 64-bit value, with open addressing. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What a missing key maps to. It cannot be stored. As a 32-bit id it is all ones too. */
#define KEY_MAP_ABSENT UINT64_MAX

typedef struct {
    uint64_t key;
    uint64_t value;
} KeyMapSlot;

/* A zeroed KeyMap is empty. */
typedef struct {
    KeyMapSlot *slots;
    size_t capacity; /* zero or a power of two */
    size_t count;
} KeyMap;

static inline uint64_t key_pair(uint32_t high, uint32_t low) {
    return (uint64_t)high << 32 | low;
}

/* Spreads every bit of `key` over the low bits of the result. */
static inline uint64_t key_hash(uint64_t key) {
    key = (key ^ key >> 32) * UINT64_C(0x9E3779B97F4A7C15);
    return key ^ key >> 32;
}

static inline uint64_t key_map_get(const KeyMap *map, uint64_t key) {
    if (map->count == 0) {
        return KEY_MAP_ABSENT;
    }
    size_t mask = map->capacity - 1;
    for (size_t at = key_hash(key) & mask;; at = (at + 1) & mask) {
        const KeyMapSlot *slot = &map->slots[at];
        if (slot->value == KEY_MAP_ABSENT || slot->key == key) {
            return slot->value;
        }
    }
}

/* Makes room for `count` keys. Returns false when memory runs out. */
bool key_map_reserve(KeyMap *map, size_t count);

/* Adds or replaces. Returns false when memory runs out; the map is then unchanged. */
bool key_map_set(KeyMap *map, uint64_t key, uint64_t value);

/* Removes `key` and returns the value that it had. */
uint64_t key_map_remove(KeyMap *map, uint64_t key);

void key_map_free(KeyMap *map);
