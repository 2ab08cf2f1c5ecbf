/* The built-in wall clock: the processor's counter where it is sound, else the monotonic clock.
 *
 * A suspend or a migration can make the counter jump. So a reading that comes a millisecond after
 * the last check is compared with the monotonic clock, and a jump is taken out of all later ones.
 * No Python here. */
#pragma once

#include "base/attributes.h"
#include "recorder/system/platform.h"

typedef struct {
    uint64_t ticks;
    uint64_t nanoseconds; /* of the monotonic clock, at the same moment */
} ClockReading;

typedef struct {
    uint64_t offset; /* the sum of all jumps */
    /* Two events further apart than this may have a wait, or a jump, between them. */
    uint64_t long_gap_ticks;
    uint64_t checked_ticks;
    uint64_t ticks_between_checks;
    unsigned jumps;
    bool uses_counter;
} WallClock;

extern MODULE_LOCAL WallClock wall_clock;

/* Chooses the clock; call it before anything else here. */
void clock_init(bool allow_counter);

/* Only if the clock uses the counter. It is right if no long gap has gone before it. */
static ALWAYS_INLINE uint64_t clock_unchecked_ticks(void) {
    return platform_counter() - SHARED_READ(wall_clock.offset);
}

/* Reads both clocks, and takes any jump since the last check out of the ticks. */
ClockReading clock_reading(void);

static inline uint64_t clock_ticks(void) {
    uint64_t now = wall_clock.uses_counter ? clock_unchecked_ticks()
                                           : platform_monotonic_nanoseconds() - wall_clock.offset;
    return LIKELY(now - wall_clock.checked_ticks < wall_clock.ticks_between_checks)
               ? now
               : clock_reading().ticks;
}

/* Measured against the monotonic clock over all spans without a jump. The error, applied to any
 * span within that time, is that of one reading: some tens of nanoseconds. */
double clock_nanoseconds_per_tick(void);

uint64_t clock_ticks_of(uint64_t nanoseconds);
uint64_t clock_nanoseconds_of(uint64_t ticks);

/* The ticks that a fixed piece of work takes right now; about a microsecond's worth. It doubles
 * when the core slows down or is shared, and the cost of an event doubles with it. */
double clock_slowness(void);
