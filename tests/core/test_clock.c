/* The built-in clock agrees with the monotonic one, with the processor's counter and without. */
#include "check.h"
#include "recorder/system/clock.h"

enum { SPAN_NANOSECONDS = 20000000 };

static void test_clock(bool allow_counter) {
    clock_init(allow_counter);
    CHECK(wall_clock.uses_counter == (allow_counter && platform_counter_is_invariant()));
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
    CHECK(wall_clock.jumps == 0);
}

/* Moving the offset looks to the clock just like a jump of the counter. */
static void test_jump(bool allow_counter, int64_t seconds) {
    clock_init(allow_counter);
    ClockReading start = clock_reading();
    wall_clock.offset -= (uint64_t)seconds * clock_ticks_of(1000000000);
    uint64_t after = clock_ticks();
    ClockReading end = clock_reading();
    CHECK(wall_clock.jumps == 1);
    CHECK(start.ticks <= after && after <= end.ticks);
    double error = (double)(end.ticks - start.ticks) * clock_nanoseconds_per_tick() -
                   (double)(end.nanoseconds - start.nanoseconds);
    CHECK(error > -2e6 && error < 2e6);
}

int main(void) {
    for (int counter = 0; counter < 2; counter++) {
        test_jump(counter, 3600);
        test_jump(counter, -3600);
    }
    test_clock(true);
    test_clock(false);
    uint64_t used = 0;
    CHECK(platform_thread_nanoseconds(platform_thread_clock(), &used) && used > 0);
#if defined(__aarch64__)
    CHECK(platform_counter_is_invariant());
#endif
    return 0;
}
