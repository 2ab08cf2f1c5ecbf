/* All that differs between operating systems and processors. No Python here. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/attributes.h"

#if defined(_MSC_VER)
#include <intrin.h>
#define THREAD_LOCAL __declspec(thread)
#elif defined(__GLIBC__)
/* One instruction to reach. glibc keeps room for such variables in libraries loaded late. */
#define THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))
#else
#define THREAD_LOCAL _Thread_local
#endif

/* Reads the processor's counter; 0 where there is none. */
static inline uint64_t platform_counter(void) {
#if defined(__GNUC__) && defined(__x86_64__)
    return __builtin_ia32_rdtsc();
#elif defined(_M_X64)
    return __rdtsc();
#elif defined(_MSC_VER) && defined(_M_ARM64)
    return (uint64_t)_ReadStatusReg(0x5F02); /* cntvct_el0 */
#elif defined(__GNUC__) && defined(__aarch64__)
    uint64_t ticks;
    __asm__ volatile("mrs %0, cntvct_el0" : "=r"(ticks));
    return ticks;
#else
    return 0;
#endif
}

/* Whether the counter runs at one rate, in every power state and on every core. */
bool platform_counter_is_invariant(void);

uint64_t platform_monotonic_nanoseconds(void);

/* Names the CPU clock of the calling thread, for other threads to read. */
typedef uint64_t ThreadClock;
ThreadClock platform_thread_clock(void);

/* Returns false if the thread is gone. */
bool platform_thread_nanoseconds(ThreadClock clock, uint64_t *nanoseconds);

/* False if those times move only in steps of many milliseconds. */
bool platform_thread_clocks_are_fine(void);

int64_t platform_process_id(void);

/* Roughly where the C stack is now. */
static inline uintptr_t stack_position(void) {
#if defined(_MSC_VER)
    return (uintptr_t)_AddressOfReturnAddress();
#else
    return (uintptr_t)__builtin_frame_address(0);
#endif
}

/* The lowest address and the size of the calling thread's C stack; false if they are unknown. */
bool platform_stack_bounds(uintptr_t *bottom, size_t *size);

/* Has `function` called in the child after each fork. */
void platform_on_fork(void (*function)(void));
