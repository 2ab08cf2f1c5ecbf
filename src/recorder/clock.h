/* The built-in wall clock: the processor's counter where it is sound, else the monotonic clock.
 * No Python here. */
#pragma once

#include "base/attributes.h"
#include "recorder/platform.h"

typedef struct {
    uint64_t ticks;
    uint64_t nanoseconds; /* of the monotonic clock, at the same moment */
} ClockReading;

extern MODULE_LOCAL bool clock_uses_counter;

/* Chooses the clock; call it before anything else here. */
void clock_init(bool allow_counter);

static ALWAYS_INLINE uint64_t clock_ticks(void) {
    return LIKELY(clock_uses_counter) ? platform_counter() : platform_monotonic_nanoseconds();
}

ClockReading clock_reading(void);

/* Measured against the monotonic clock since clock_init, with no sleep. The error, applied to any
 * span within that time, is that of one reading: some tens of nanoseconds. */
double clock_nanoseconds_per_tick(void);

/* The ticks that a fixed piece of work takes right now; about a microsecond's worth. It doubles
 * when the core slows down or is shared, and the cost of an event doubles with it. */
double clock_pace(void);
