#include "recorder/system/clock.h"

#include <math.h>

enum {
    READING_ATTEMPTS = 3,
    FIRST_SPAN_NANOSECONDS = 50000,
    READING_ERROR_NANOSECONDS = 200,
    /* Going to sleep and waking up takes at least the first of these. Where system calls are slow
     * it takes longer, and asking for the CPU time after a gap must stay a small part of it. */
    LEAST_LONG_GAP_NANOSECONDS = 10000,
    MOST_LONG_GAP_NANOSECONDS = 30000,
    CPU_READINGS_IN_A_LONG_GAP = 20,
    NANOSECONDS_BETWEEN_CHECKS = 1000000,
    SMALLEST_JUMP_NANOSECONDS = 2000000,
};

/* NTP bends the monotonic clock by up to half of this. */
#define LARGEST_DRIFT 0.001

WallClock wall_clock;
static ClockReading latest;
static double agreed_ticks; /* the sums of the spans without a jump */
static double agreed_nanoseconds;
static double reading_error; /* in nanoseconds; large if the monotonic clock is coarse */

/* The tightest of a few attempts, since any one can be interrupted. */
static ClockReading read_both(void) {
    if (!wall_clock.uses_counter) {
        uint64_t nanoseconds = platform_monotonic_nanoseconds();
        return (ClockReading){nanoseconds - wall_clock.offset, nanoseconds};
    }
    ClockReading best = {0};
    uint64_t best_span = UINT64_MAX;
    for (int attempt = 0; attempt < READING_ATTEMPTS; attempt++) {
        uint64_t before = clock_unchecked_ticks();
        uint64_t nanoseconds = platform_monotonic_nanoseconds();
        uint64_t span = clock_unchecked_ticks() - before;
        if (span < best_span) {
            best_span = span;
            best = (ClockReading){before + span / 2, nanoseconds};
        }
    }
    return best;
}

static double measured_rate(void) {
    return agreed_ticks > 0 && agreed_nanoseconds > 0 ? agreed_nanoseconds / agreed_ticks : 1;
}

static bool is_jump(double ticks, double nanoseconds) {
    if (nanoseconds < 0 || ticks < 0) {
        return true;
    }
    double rate_error = LARGEST_DRIFT + 2 * reading_error / agreed_nanoseconds;
    return fabs(ticks * measured_rate() - nanoseconds) >
           SMALLEST_JUMP_NANOSECONDS + 2 * reading_error + nanoseconds * rate_error;
}

static void finish_check(ClockReading now) {
    latest = now;
    wall_clock.checked_ticks = now.ticks;
    wall_clock.ticks_between_checks = (uint64_t)(NANOSECONDS_BETWEEN_CHECKS / measured_rate());
}

static double ticks_for_cpu_reading(void) {
    uint64_t least = UINT64_MAX;
    for (int attempt = 0; attempt < READING_ATTEMPTS; attempt++) {
        uint64_t unused;
        uint64_t before = read_both().ticks;
        platform_thread_nanoseconds(platform_thread_clock(), &unused);
        uint64_t ticks = read_both().ticks - before;
        least = ticks < least ? ticks : least;
    }
    return (double)least;
}

void clock_init(bool allow_counter) {
    wall_clock = (WallClock){.uses_counter = allow_counter && platform_counter_is_invariant()};
    ClockReading first = read_both();
    ClockReading now = first;
    uint64_t step = wall_clock.uses_counter ? UINT64_MAX : 0;
    while (wall_clock.uses_counter &&
           now.nanoseconds - first.nanoseconds < FIRST_SPAN_NANOSECONDS) {
        uint64_t before = now.nanoseconds;
        now = read_both();
        step = now.nanoseconds > before && now.nanoseconds - before < step
                   ? now.nanoseconds - before
                   : step;
    }
    reading_error = READING_ERROR_NANOSECONDS + (double)step;
    agreed_ticks = fmax(1, (double)(now.ticks - first.ticks));
    agreed_nanoseconds = fmax(1, (double)(now.nanoseconds - first.nanoseconds));
    double long_gap =
        fmin(MOST_LONG_GAP_NANOSECONDS,
             fmax(LEAST_LONG_GAP_NANOSECONDS,
                  CPU_READINGS_IN_A_LONG_GAP * ticks_for_cpu_reading() * measured_rate()));
    wall_clock.long_gap_ticks = clock_ticks_of((uint64_t)long_gap);
    finish_check(now);
}

ClockReading clock_reading(void) {
    ClockReading now = read_both();
    double ticks = (double)(int64_t)(now.ticks - latest.ticks);
    double nanoseconds = (double)(int64_t)(now.nanoseconds - latest.nanoseconds);
    if (is_jump(ticks, nanoseconds)) {
        /* Readings of up to one interval after the last check may have been handed out. */
        uint64_t steady = latest.ticks + (uint64_t)(fmax(nanoseconds, NANOSECONDS_BETWEEN_CHECKS) /
                                                    measured_rate());
        SHARED_WRITE(wall_clock.offset, wall_clock.offset + now.ticks - steady);
        wall_clock.jumps++;
        now.ticks = steady;
    } else {
        agreed_ticks += ticks;
        agreed_nanoseconds += nanoseconds;
    }
    finish_check(now);
    return now;
}

double clock_nanoseconds_per_tick(void) {
    clock_reading();
    return measured_rate();
}

uint64_t clock_ticks_of(uint64_t nanoseconds) {
    return (uint64_t)((double)nanoseconds / measured_rate());
}

uint64_t clock_nanoseconds_of(uint64_t ticks) {
    return (uint64_t)((double)ticks * measured_rate());
}

double clock_slowness(void) {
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
