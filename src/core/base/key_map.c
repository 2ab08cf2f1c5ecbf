#include "base/key_map.h"

#include <stdlib.h>
#include <string.h>

enum { FIRST_CAPACITY = 16 };

/* The slot that holds `key`, or the empty one where it belongs. */
static KeyMapSlot *find_slot(const KeyMap *map, uint64_t key) {
    size_t mask = map->capacity - 1;
    size_t at = key_hash(key) & mask;
    while (map->slots[at].value != KEY_MAP_ABSENT && map->slots[at].key != key) {
        at = (at + 1) & mask;
    }
    return &map->slots[at];
}

static bool grow(KeyMap *map, size_t capacity) {
    KeyMap grown = {.capacity = capacity, .count = map->count};
    grown.slots = malloc(grown.capacity * sizeof *grown.slots);
    if (!grown.slots) {
        return false;
    }
    memset(grown.slots, 0xFF, grown.capacity * sizeof *grown.slots);
    for (size_t at = 0; at < map->capacity; at++) {
        if (map->slots[at].value != KEY_MAP_ABSENT) {
            *find_slot(&grown, map->slots[at].key) = map->slots[at];
        }
    }
    free(map->slots);
    *map = grown;
    return true;
}

bool key_map_reserve(KeyMap *map, size_t count) {
    size_t capacity = map->capacity ? map->capacity : FIRST_CAPACITY;
    while (capacity / 2 < count) {
        capacity *= 2;
    }
    return capacity == map->capacity || grow(map, capacity);
}

bool key_map_set(KeyMap *map, uint64_t key, uint64_t value) {
    if (map->count >= map->capacity / 2 && !key_map_reserve(map, map->count + 1)) {
        return false;
    }
    KeyMapSlot *slot = find_slot(map, key);
    map->count += slot->value == KEY_MAP_ABSENT;
    *slot = (KeyMapSlot){key, value};
    return true;
}

uint64_t key_map_remove(KeyMap *map, uint64_t key) {
    if (map->count == 0) {
        return KEY_MAP_ABSENT;
    }
    size_t mask = map->capacity - 1;
    size_t hole = (size_t)(find_slot(map, key) - map->slots);
    uint64_t removed = map->slots[hole].value;
    if (removed == KEY_MAP_ABSENT) {
        return removed;
    }
    /* Pull back each later key whose search would otherwise stop at the hole. */
    for (size_t at = (hole + 1) & mask; map->slots[at].value != KEY_MAP_ABSENT;
         at = (at + 1) & mask) {
        size_t home = key_hash(map->slots[at].key) & mask;
        if (((at - home) & mask) >= ((at - hole) & mask)) {
            map->slots[hole] = map->slots[at];
            hole = at;
        }
    }
    map->slots[hole].value = KEY_MAP_ABSENT;
    map->count--;
    return removed;
}

void key_map_free(KeyMap *map) {
    free(map->slots);
    *map = (KeyMap){0};
}
