#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for pthread_getattr_np */
#endif
#include "recorder/system/platform.h"

#include "recorder/system/process_copy.h"

#include <stdio.h>
#include <string.h>

#if defined(_WIN32)
#include <windows.h>
#else
#include <pthread.h>
#include <time.h>
#include <unistd.h>
#endif
#if defined(__APPLE__)
#include <mach/mach.h>
#endif
#if defined(__linux__)
#include <sys/auxv.h>
#include <sys/resource.h>
#endif
#if defined(__GNUC__) && defined(__x86_64__)
#include <cpuid.h>
#endif

#define NANOSECONDS_PER_SECOND UINT64_C(1000000000)

#if defined(__x86_64__) || defined(_M_X64)
#define POWER_MANAGEMENT_LEAF 0x80000007U
#define INVARIANT_COUNTER_BIT (1U << 8)

/* Linux withdraws the counter from this list when it finds the cores out of step. */
static bool kernel_trusts_counter(void) {
    FILE *file = fopen("/sys/devices/system/clocksource/clocksource0/available_clocksource", "r");
    if (!file) {
        return true;
    }
    char sources[256];
    bool listed = fgets(sources, sizeof sources, file) && strstr(sources, "tsc ");
    (void)fclose(file);
    return listed;
}

bool platform_counter_is_invariant(void) {
#if defined(_MSC_VER)
    int words[4];
    __cpuid(words, (int)POWER_MANAGEMENT_LEAF);
#else
    unsigned words[4] = {0};
    __get_cpuid(POWER_MANAGEMENT_LEAF, &words[0], &words[1], &words[2], &words[3]);
#endif
    return (words[3] & INVARIANT_COUNTER_BIT) && kernel_trusts_counter();
}
#else
/* The architecture guarantees it on aarch64, and other processors read as 0. */
bool platform_counter_is_invariant(void) {
    return platform_counter() != 0;
}
#endif

#if defined(_WIN32)

uint64_t platform_monotonic_nanoseconds(void) {
    LARGE_INTEGER count;
    LARGE_INTEGER rate;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&rate);
    return count.QuadPart / rate.QuadPart * NANOSECONDS_PER_SECOND +
           count.QuadPart % rate.QuadPart * NANOSECONDS_PER_SECOND / rate.QuadPart;
}

ThreadClock platform_thread_clock(void) {
    return GetCurrentThreadId();
}

static uint64_t file_time_nanoseconds(FILETIME time) {
    return ((uint64_t)time.dwHighDateTime << 32 | time.dwLowDateTime) * 100;
}

bool platform_thread_nanoseconds(ThreadClock clock, uint64_t *nanoseconds) {
    HANDLE thread = OpenThread(THREAD_QUERY_LIMITED_INFORMATION, FALSE, (DWORD)clock);
    FILETIME created, exited, kernel, user;
    bool known = thread && GetThreadTimes(thread, &created, &exited, &kernel, &user);
    if (known) {
        *nanoseconds = file_time_nanoseconds(kernel) + file_time_nanoseconds(user);
    }
    if (thread) {
        CloseHandle(thread);
    }
    return known;
}

int64_t platform_process_id(void) {
    return GetCurrentProcessId();
}

bool platform_stack_bounds(uintptr_t *bottom, size_t *size) {
    ULONG_PTR low, high;
    GetCurrentThreadStackLimits(&low, &high);
    *bottom = low;
    *size = high - low;
    return true;
}

void platform_on_fork(void (*function)(void)) {
}

#else

static bool read_clock(clockid_t clock, uint64_t *nanoseconds) {
    struct timespec time;
    if (clock_gettime(clock, &time) != 0) {
        return false;
    }
    *nanoseconds = (uint64_t)time.tv_sec * NANOSECONDS_PER_SECOND + (uint64_t)time.tv_nsec;
    return true;
}

uint64_t platform_monotonic_nanoseconds(void) {
    uint64_t nanoseconds = 0;
    read_clock(CLOCK_MONOTONIC, &nanoseconds);
    return nanoseconds;
}

int64_t platform_process_id(void) {
    return getpid();
}

void platform_on_fork(void (*function)(void)) {
    pthread_atfork(NULL, NULL, function);
}

#if defined(__APPLE__)

ThreadClock platform_thread_clock(void) {
    return pthread_mach_thread_np(pthread_self());
}

bool platform_thread_nanoseconds(ThreadClock clock, uint64_t *nanoseconds) {
    if (clock == platform_thread_clock()) {
        return read_clock(CLOCK_THREAD_CPUTIME_ID, nanoseconds);
    }
    thread_extended_info_data_t info;
    mach_msg_type_number_t count = THREAD_EXTENDED_INFO_COUNT;
    if (thread_info((thread_act_t)clock, THREAD_EXTENDED_INFO, (thread_info_t)&info, &count) !=
        KERN_SUCCESS) {
        return false;
    }
    *nanoseconds = info.pth_user_time + info.pth_system_time;
    return true;
}

bool platform_stack_bounds(uintptr_t *bottom, size_t *size) {
    *size = pthread_get_stacksize_np(pthread_self());
    *bottom = (uintptr_t)pthread_get_stackaddr_np(pthread_self()) - *size;
    return true;
}

#else

ThreadClock platform_thread_clock(void) {
    clockid_t clock = CLOCK_THREAD_CPUTIME_ID;
    pthread_getcpuclockid(pthread_self(), &clock);
    return (ThreadClock)clock;
}

bool platform_thread_nanoseconds(ThreadClock clock, uint64_t *nanoseconds) {
    return process_is_copy() ? process_copy_thread_nanoseconds(clock, nanoseconds)
                             : read_clock((clockid_t)clock, nanoseconds);
}

#if defined(__linux__)
/* Of the first thread's stack, musl reports only what has been used so far. That stack is known by
 * the random bytes that the kernel puts near its top. */
static void add_room_to_grow(uintptr_t *bottom, size_t *size) {
#if !defined(__GLIBC__)
    enum { MOST_BYTES = 1 << 26 };
    uintptr_t top = *bottom + *size;
    uintptr_t mark = getauxval(AT_RANDOM);
    struct rlimit limit;
    if (mark > *bottom && mark < top + (uintptr_t)sysconf(_SC_PAGESIZE) &&
        getrlimit(RLIMIT_STACK, &limit) == 0) {
        *size = limit.rlim_cur < MOST_BYTES ? limit.rlim_cur : MOST_BYTES;
        *bottom = top - *size;
    }
#endif
}
#endif

bool platform_stack_bounds(uintptr_t *bottom, size_t *size) {
#if defined(__linux__)
    pthread_attr_t attributes;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0) {
        return false;
    }
    void *address = NULL;
    bool known = pthread_attr_getstack(&attributes, &address, size) == 0;
    pthread_attr_destroy(&attributes);
    *bottom = (uintptr_t)address;
    add_room_to_grow(bottom, size);
    return known;
#else
    return false;
#endif
}

#endif
#endif
