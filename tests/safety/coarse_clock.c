/* Preloaded, it makes every clock move in steps of 10 ms, as CPU clocks do on some systems. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { STEP_NANOSECONDS = 10000000 };

int clock_gettime(clockid_t clock, struct timespec *time) {
    int status = (int)syscall(SYS_clock_gettime, clock, time);
    if (status == 0) {
        time->tv_nsec -= time->tv_nsec % STEP_NANOSECONDS;
    }
    return status;
}
