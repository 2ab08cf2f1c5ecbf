/* A thread's CPU time, without a system call for each reading.
 *
 * A thread cannot have waited between two readings that are close together, so there its CPU time
 * has gone on as the wall clock has. The system is asked after each long gap, and at least once a
 * millisecond. If it then has less, the clock stands still until it is caught up. No Python here.
 */
#pragma once

#include "recorder/system/clock.h"

/* A zeroed CpuClock has not been read yet. */
typedef struct {
    ClockReading
        asked; /* the wall clock's ticks, and the CPU time, when the system was last asked */
    ClockReading latest;
} CpuClock;

static inline uint64_t cpu_clock_nanoseconds(CpuClock *cpu, ThreadClock thread) {
    uint64_t now = clock_ticks();
    if (now - cpu->latest.ticks > wall_clock.long_gap_ticks ||
        now - cpu->asked.ticks > wall_clock.ticks_between_checks) {
        cpu->asked = (ClockReading){now, cpu->latest.nanoseconds};
        platform_thread_nanoseconds(thread, &cpu->asked.nanoseconds);
        now = cpu->asked.ticks = clock_ticks();
    }
    uint64_t estimate = cpu->asked.nanoseconds + clock_nanoseconds_of(now - cpu->asked.ticks);
    cpu->latest.ticks = now;
    cpu->latest.nanoseconds =
        estimate > cpu->latest.nanoseconds ? estimate : cpu->latest.nanoseconds;
    return cpu->latest.nanoseconds;
}
