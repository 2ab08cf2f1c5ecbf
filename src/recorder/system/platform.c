#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for pthread_getattr_np */
#endif
#include "recorder/system/platform.h"

#include "recorder/system/process_copy.h"

#include <stdio.h>
#include <string.h>

#if defined(_WIN32)
#include "recorder/system/windows_api.h"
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
#if defined(__linux__)
    FILE *file = fopen("/sys/devices/system/clocksource/clocksource0/available_clocksource", "r");
    if (!file) {
        return true;
    }
    char sources[256];
    bool listed = fgets(sources, sizeof sources, file) && strstr(sources, "tsc ");
    (void)fclose(file);
    return listed;
#else
    return true;
#endif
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

/* Of the cycles that Windows counts for each thread; 0 if they cannot serve as a clock. */
static double nanoseconds_per_cycle;

/* Windows does not promise what such a cycle is. So they are used only if, in a spell of work, they
 * are seen to keep step with the processor's counter, whose rate is measured meanwhile. */
static BOOL CALLBACK measure_cycles(INIT_ONCE *once, void *unused, void **no_result) {
    enum { ATTEMPTS = 10, SPELL_NANOSECONDS = 300000, PARTS_OF_TOLERANCE = 20 };
    ULONG64 first;
    ULONG64 last;
    for (int attempt = 0; attempt < ATTEMPTS && platform_counter_is_invariant(); attempt++) {
        if (!QueryThreadCycleTime(GetCurrentThread(), &first)) {
            break;
        }
        uint64_t start = platform_monotonic_nanoseconds();
        uint64_t start_ticks = platform_counter();
        uint64_t nanoseconds = 0;
        while (nanoseconds < SPELL_NANOSECONDS) {
            nanoseconds = platform_monotonic_nanoseconds() - start;
        }
        uint64_t ticks = platform_counter() - start_ticks;
        uint64_t tolerance = ticks / PARTS_OF_TOLERANCE;
        if (QueryThreadCycleTime(GetCurrentThread(), &last) && last - first > ticks - tolerance &&
            last - first < ticks + tolerance) {
            nanoseconds_per_cycle = (double)nanoseconds / (double)ticks;
            break;
        }
    }
    return TRUE;
}

bool platform_thread_clocks_are_fine(void) {
    static INIT_ONCE once = INIT_ONCE_STATIC_INIT;
    InitOnceExecuteOnce(&once, measure_cycles, NULL, NULL);
    return nanoseconds_per_cycle > 0;
}

static uint64_t file_time_nanoseconds(FILETIME time) {
    return ((uint64_t)time.dwHighDateTime << 32 | time.dwLowDateTime) * 100;
}

static bool read_thread_time(HANDLE thread, uint64_t *nanoseconds) {
    if (platform_thread_clocks_are_fine()) {
        ULONG64 cycles;
        if (!QueryThreadCycleTime(thread, &cycles)) {
            return false;
        }
        *nanoseconds = (uint64_t)((double)cycles * nanoseconds_per_cycle);
        return true;
    }
    FILETIME created, exited, kernel, user;
    if (!GetThreadTimes(thread, &created, &exited, &kernel, &user)) {
        return false;
    }
    *nanoseconds = file_time_nanoseconds(kernel) + file_time_nanoseconds(user);
    return true;
}

bool platform_thread_nanoseconds(ThreadClock clock, uint64_t *nanoseconds) {
    DWORD programs_error = GetLastError();
    bool is_own = clock == GetCurrentThreadId();
    HANDLE thread = is_own ? GetCurrentThread()
                           : OpenThread(THREAD_QUERY_LIMITED_INFORMATION, FALSE, (DWORD)clock);
    bool known = thread && read_thread_time(thread, nanoseconds);
    if (thread && !is_own) {
        CloseHandle(thread);
    }
    SetLastError(programs_error);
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
#if defined(__APPLE__) /* where CLOCK_MONOTONIC has only microseconds, and counts a suspend */
    read_clock(CLOCK_UPTIME_RAW, &nanoseconds);
#else
    read_clock(CLOCK_MONOTONIC, &nanoseconds);
#endif
    return nanoseconds;
}

bool platform_thread_clocks_are_fine(void) {
    return true;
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
