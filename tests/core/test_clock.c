/* The built-in clock agrees with the monotonic one, with the processor's counter and without. */
#include "check.h"
#include "recorder/clock.h"

enum { SPAN_NANOSECONDS = 20000000 };

static void test_clock(bool allow_counter) {
    clock_init(allow_counter);
    CHECK(clock_uses_counter == (allow_counter && platform_counter_is_invariant()));
    ClockReading start = clock_reading();
    for (uint64_t last = start.ticks;
         platform_monotonic_nanoseconds() - start.nanoseconds < SPAN_NANOSECONDS;) {
        uint64_t now = clock_ticks();
        CHECK(now >= last);
        last = now;
    }
    ClockReading end = clock_reading();
    double ratio = (double)(end.ticks - start.ticks) * clock_nanoseconds_per_tick() /
                   (double)(end.nanoseconds - start.nanoseconds);
    CHECK(ratio > 0.99 && ratio < 1.01);
}

int main(void) {
    test_clock(true);
    test_clock(false);
    uint64_t used = 0;
    CHECK(platform_thread_nanoseconds(platform_thread_clock(), &used) && used > 0);
#if defined(__aarch64__)
    CHECK(platform_counter_is_invariant());
#endif
    return 0;
}
