/* The one sort of the reports. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t group;
    double value;
    uint32_t id;
} Ranked;

/* Sorts by rising group, then by falling value with NaN last, then by rising id. */
void rank(Ranked *items, size_t count);
