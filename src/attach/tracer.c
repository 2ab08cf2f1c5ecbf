#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include "attach/tracer.h"

#include <elf.h>
#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <sys/wait.h>

static int request(int what, int thread, uintptr_t address, uintptr_t data) {
    return ptrace(what, thread, address, data) < 0 ? errno : 0;
}

/* Stores the signal that the thread was about to get, or 0 if it stopped for another reason. */
static int wait_for_stop(int thread, int *signal_number) {
    int status;
    while (waitpid(thread, &status, __WALL) < 0) {
        if (errno != EINTR) {
            return errno;
        }
    }
    *signal_number = status >> 16 ? 0 : WSTOPSIG(status);
    return WIFSTOPPED(status) ? 0 : ESRCH;
}

int tracer_stop(int thread) {
    int signal_number = 0;
    int error = request(PTRACE_SEIZE, thread, 0, 0);
    do {
        error = error ? error : request(PTRACE_INTERRUPT, thread, 0, 0);
        if (!error && signal_number) {
            error = request(PTRACE_CONT, thread, 0, (uintptr_t)signal_number);
        }
        error = error ? error : wait_for_stop(thread, &signal_number);
    } while (!error && signal_number);
    return error;
}

int tracer_release(int thread) {
    return request(PTRACE_DETACH, thread, 0, 0);
}

#if TRACER_CAN_CALL

enum { MOST_VECTOR_BYTES = 32768, STACK_ALIGNMENT = 16, DIRECTION_FLAG = 0x400 };
enum { RED_ZONE_BYTES = 128 }; /* a function may keep data this far below the stack pointer */

typedef struct {
    struct user_regs_struct registers;
    uint64_t signal_mask;
    uintptr_t vector_kind;
    struct iovec vectors;
    char vector_bytes[MOST_VECTOR_BYTES];
} SavedThread;

static int save(int thread, SavedThread *saved) {
    saved->vectors = (struct iovec){saved->vector_bytes, sizeof saved->vector_bytes};
    saved->vector_kind = NT_X86_XSTATE;
    int error = request(PTRACE_GETREGSET, thread, saved->vector_kind, (uintptr_t)&saved->vectors);
    if (error) {
        saved->vector_kind = NT_PRFPREG;
        error = request(PTRACE_GETREGSET, thread, saved->vector_kind, (uintptr_t)&saved->vectors);
    }
    error = error ? error : request(PTRACE_GETREGS, thread, 0, (uintptr_t)&saved->registers);
    return error ? error
                 : request(PTRACE_GETSIGMASK, thread, sizeof saved->signal_mask,
                           (uintptr_t)&saved->signal_mask);
}

static void restore(int thread, SavedThread *saved) {
    request(PTRACE_SETREGS, thread, 0, (uintptr_t)&saved->registers);
    request(PTRACE_SETREGSET, thread, saved->vector_kind, (uintptr_t)&saved->vectors);
    request(PTRACE_SETSIGMASK, thread, sizeof saved->signal_mask, (uintptr_t)&saved->signal_mask);
}

/* The function returns to address 0. The fault that follows is never delivered. */
static int run_until_fault(int thread) {
    /* The kernel would reset the program's handler of a fault that is blocked. */
    uint64_t mask = ~(UINT64_C(1) << (SIGSEGV - 1));
    int error = request(PTRACE_SETSIGMASK, thread, sizeof mask, (uintptr_t)&mask);
    for (int signal_number = 0; !error && signal_number != SIGSEGV;) {
        error = request(PTRACE_CONT, thread, 0, (uintptr_t)signal_number);
        error = error ? error : wait_for_stop(thread, &signal_number);
    }
    return error;
}

int tracer_call(int thread, uint64_t function, const uint64_t arguments[2], uint64_t *result) {
    static SavedThread saved;
    int error = save(thread, &saved);
    if (error) {
        return error;
    }
    struct user_regs_struct registers = saved.registers;
    registers.rip = function;
    registers.rdi = arguments[0];
    registers.rsi = arguments[1];
    uint64_t stack = registers.rsp - RED_ZONE_BYTES;
    registers.rsp = stack - stack % STACK_ALIGNMENT - sizeof(uint64_t);
    registers.eflags &= ~(uint64_t)DIRECTION_FLAG;
    registers.rax = 0;
    registers.orig_rax = UINT64_MAX; /* no system call is to be restarted */
    error = request(PTRACE_POKEDATA, thread, registers.rsp, 0);
    error = error ? error : request(PTRACE_SETREGS, thread, 0, (uintptr_t)&registers);
    error = error ? error : run_until_fault(thread);
    error = error ? error : request(PTRACE_GETREGS, thread, 0, (uintptr_t)&registers);
    restore(thread, &saved);
    *result = registers.rax;
    return error ? error : registers.rip ? EFAULT : 0;
}

#else

int tracer_call(int thread, uint64_t function, const uint64_t arguments[2], uint64_t *result) {
    return ENOSYS;
}

#endif
