#include "recorder/clock.h"

enum { READING_ATTEMPTS = 5 };

/* A rate measured over this long is kept, so that a later suspend of the machine cannot skew it. */
#define SETTLED_NANOSECONDS UINT64_C(1000000000)

bool clock_uses_counter;
static ClockReading first;
static double settled_rate;

void clock_init(bool allow_counter) {
    clock_uses_counter = allow_counter && platform_counter_is_invariant();
    first = clock_reading();
    settled_rate = clock_uses_counter ? 0 : 1;
}

/* The tightest of a few attempts, since any one can be interrupted. */
ClockReading clock_reading(void) {
    ClockReading best = {0};
    uint64_t best_span = UINT64_MAX;
    for (int attempt = 0; attempt < READING_ATTEMPTS; attempt++) {
        uint64_t before = clock_ticks();
        uint64_t nanoseconds = platform_monotonic_nanoseconds();
        uint64_t span = clock_ticks() - before;
        if (span < best_span) {
            best_span = span;
            best = (ClockReading){before + span / 2, nanoseconds};
        }
    }
    return best;
}

double clock_nanoseconds_per_tick(void) {
    if (settled_rate > 0) {
        return settled_rate;
    }
    ClockReading now = clock_reading();
    uint64_t elapsed = now.nanoseconds - first.nanoseconds;
    if (now.ticks <= first.ticks || elapsed == 0) {
        return 1;
    }
    double rate = (double)elapsed / (double)(now.ticks - first.ticks);
    if (elapsed >= SETTLED_NANOSECONDS) {
        settled_rate = rate;
    }
    return rate;
}

double clock_pace(void) {
    enum { ATTEMPTS = 3, STEPS = 1024, CELLS = 16 };
    static volatile uint32_t cells[CELLS];
    uint64_t least = UINT64_MAX;
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        uint64_t start = clock_ticks();
        for (uint32_t step = 0; step < STEPS; step++) {
            cells[step % CELLS] = cells[(step + 5) % CELLS] + step;
        }
        uint64_t ticks = clock_ticks() - start;
        least = ticks < least ? ticks : least;
    }
    return least ? (double)least : 1;
}
