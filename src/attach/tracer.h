/* Stops one thread of another process with ptrace, and has it call C functions. The other threads
 * run on. No Python here. Each function returns 0, or the number of an error. */
#pragma once

#include <stdint.h>

/* Elsewhere, tracer_call gives ENOSYS. */
#if defined(__x86_64__)
#define TRACER_CAN_CALL 1
#else
#define TRACER_CAN_CALL 0
#endif

int tracer_stop(int thread);

/* Runs the function with signals held back. Afterwards the thread is as it was, and a system call
 * that it was in goes on as after SIGSTOP and SIGCONT. */
int tracer_call(int thread, uint64_t function, const uint64_t arguments[2], uint64_t *result);

int tracer_release(int thread);
