/* Preloaded, it lets a program imitate a suspend: inside `suspend`, the monotonic clock
 * stands still while the processor's counter runs on. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static const long long SECOND = 1000000000;
static long long slept;

static long long true_nanoseconds(void) {
    struct timespec time;
    syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

void suspend(int milliseconds) {
    long long start = true_nanoseconds();
    usleep(milliseconds * 1000);
    slept += true_nanoseconds() - start;
}

int clock_gettime(clockid_t clock, struct timespec *time) {
    if (clock != CLOCK_MONOTONIC) {
        return (int)syscall(SYS_clock_gettime, clock, time);
    }
    long long now = true_nanoseconds() - slept;
    *time = (struct timespec){now / SECOND, now % SECOND};
    return 0;
}
