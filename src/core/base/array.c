#include "base/array.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { FIRST_CAPACITY = 8 };

bool array_grow(void *items_address, size_t *capacity, size_t needed, size_t item_size) {
    if (needed > SIZE_MAX / 2 / item_size) {
        return false;
    }
    size_t grown = *capacity ? *capacity : FIRST_CAPACITY;
    while (grown < needed) {
        grown *= 2;
    }
    void *old;
    memcpy((void *)&old, items_address, sizeof old);
    void *items = realloc(old, grown * item_size);
    if (!items) {
        return false;
    }
    memcpy(items_address, (void *)&items, sizeof items);
    *capacity = grown;
    return true;
}
