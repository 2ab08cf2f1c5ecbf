/* Growth of the heap arrays that the core keeps as (items, count, capacity). */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Makes room for `needed` items in the array whose pointer is at `items_address`.
 * Returns false when memory runs out; the array is then unchanged. */
bool array_grow(void *items_address, size_t *capacity, size_t needed, size_t item_size);

#define ARRAY_RESERVE(items, capacity, needed) \
    ((size_t)(needed) <= (capacity) ||         \
     array_grow((void *)&(items), &(capacity), (needed), sizeof *(items)))
