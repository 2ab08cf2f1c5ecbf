/* Threads, locks and waits, as each system has them. No Python here.
 *
 * A Thread receives no signals: they all belong to the program. A Wakeup wakes one, also from a
 * signal handler; it is no pipe, because daemons close every file. A wait for it may end early. */
#pragma once

#include <math.h>
#include <stdbool.h>

enum { THREAD_STACK_BYTES = 8 << 20, LONGEST_WAIT_SECONDS = 3600, NANOSECONDS = 1000000000 };

#ifdef _WIN32

#include <process.h>

#include "recorder/system/windows_api.h"

/* MSVC has no _Atomic. Whatever relies on the order of such values has a lock, a Wakeup or the end
 * of a thread between them. */
#define SHARED(type) volatile type
typedef volatile LONG Flag;

static inline bool flag_exchange(Flag *flag, bool value) {
    return InterlockedExchange(flag, value);
}

static inline double monotonic_seconds(void) {
    return (double)GetTickCount64() / 1000;
}

static inline void sleep_milliseconds(int milliseconds) {
    Sleep((DWORD)milliseconds);
}

typedef SRWLOCK Lock;
#define FREE_LOCK SRWLOCK_INIT

static inline void lock_reset(Lock *lock) {
    InitializeSRWLock(lock);
}

static inline bool lock_try(Lock *lock) {
    return TryAcquireSRWLockExclusive(lock);
}

static inline void lock_take(Lock *lock) {
    AcquireSRWLockExclusive(lock);
}

static inline void lock_release(Lock *lock) {
    ReleaseSRWLockExclusive(lock);
}

static inline bool call_after_forks(void (*in_child)(void)) {
    return true;
}

typedef struct {
    HANDLE handle;
    void *(*body)(void *);
    void *argument;
} Thread;

static inline unsigned __stdcall thread_enter(void *argument) {
    Thread *thread = argument;
    thread->body(thread->argument);
    return 0;
}

static inline bool thread_start(Thread *thread, void *(*body)(void *), void *argument) {
    thread->body = body;
    thread->argument = argument;
    thread->handle = (HANDLE)_beginthreadex(NULL, THREAD_STACK_BYTES, thread_enter, thread,
                                            STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    return thread->handle != NULL;
}

static inline void thread_join(Thread *thread) {
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
}

typedef HANDLE Wakeup;

static inline bool wakeup_init(Wakeup *wakeup) {
    *wakeup = *wakeup ? *wakeup : CreateEventW(NULL, FALSE, FALSE, NULL);
    return *wakeup != NULL;
}

static inline void wakeup_send(Wakeup *wakeup) {
    SetEvent(*wakeup);
}

static inline void wakeup_wait(Wakeup *wakeup, double seconds) {
    WaitForSingleObject(*wakeup, (DWORD)ceil(fmin(fmax(seconds, 0), LONGEST_WAIT_SECONDS) * 1000));
}

#else

#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

#ifdef __APPLE__
#include <mach/mach.h>
#else
#include <semaphore.h>
#endif
#ifdef __linux__
#include <sys/syscall.h>
#include <sys/wait.h>
#endif

#define SHARED(type) _Atomic type
typedef atomic_bool Flag;

static inline bool flag_exchange(Flag *flag, bool value) {
    return atomic_exchange(flag, value);
}

static inline double monotonic_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / NANOSECONDS;
}

static inline void sleep_milliseconds(int milliseconds) {
    poll(NULL, 0, milliseconds);
}

typedef pthread_mutex_t Lock;
#define FREE_LOCK PTHREAD_MUTEX_INITIALIZER

static inline void lock_reset(Lock *lock) {
    pthread_mutex_init(lock, NULL);
}

static inline bool lock_try(Lock *lock) {
    return pthread_mutex_trylock(lock) == 0;
}

static inline void lock_take(Lock *lock) {
    pthread_mutex_lock(lock);
}

static inline void lock_release(Lock *lock) {
    pthread_mutex_unlock(lock);
}

static inline bool call_after_forks(void (*in_child)(void)) {
    return pthread_atfork(NULL, NULL, in_child) == 0;
}

typedef struct {
    pthread_t handle;
    void *(*body)(void *);
    void *argument;
    long kernel_id;
} Thread;

static inline void *thread_enter(void *argument) {
    Thread *thread = argument;
#ifdef __linux__
    thread->kernel_id = syscall(SYS_gettid);
#endif
    return thread->body(thread->argument);
}

static inline bool thread_start(Thread *thread, void *(*body)(void *), void *argument) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0) {
        return false;
    }
    pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES);
    thread->body = body;
    thread->argument = argument;
    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    bool started = pthread_create(&thread->handle, &attributes, thread_enter, thread) == 0;
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    pthread_attr_destroy(&attributes);
    return started;
}

static inline void thread_join(Thread *thread) {
    pthread_join(thread->handle, NULL);
#ifdef __linux__
    /* The kernel counts a thread a little longer. By that count os.fork warns and unshare fails. */
    double deadline = monotonic_seconds() + 1;
    while (syscall(SYS_tgkill, getpid(), thread->kernel_id, 0) == 0 &&
           monotonic_seconds() < deadline) {
        sched_yield();
    }
    /* Its id goes just before its place in the process does, under a lock that this call takes. */
    siginfo_t unused;
    waitid(P_ALL, 0, &unused, WEXITED | WNOHANG | WNOWAIT);
#endif
}

#ifdef __APPLE__
typedef semaphore_t Wakeup;

static inline bool wakeup_init(Wakeup *wakeup) {
    return semaphore_create(mach_task_self(), wakeup, SYNC_POLICY_FIFO, 0) == KERN_SUCCESS;
}

static inline void wakeup_send(Wakeup *wakeup) {
    semaphore_signal(*wakeup);
}

static inline void wakeup_wait(Wakeup *wakeup, double seconds) {
    double wait = fmin(fmax(seconds, 0), LONGEST_WAIT_SECONDS);
    mach_timespec_t span = {(unsigned)wait, (clock_res_t)((wait - floor(wait)) * NANOSECONDS)};
    semaphore_timedwait(*wakeup, span);
}
#else
typedef sem_t Wakeup;

static inline bool wakeup_init(Wakeup *wakeup) {
    return sem_init(wakeup, 0, 0) == 0;
}

static inline void wakeup_send(Wakeup *wakeup) {
    sem_post(wakeup);
}

static inline void wakeup_wait(Wakeup *wakeup, double seconds) {
    struct timespec end;
    clock_gettime(CLOCK_REALTIME, &end);
    long long nanoseconds =
        end.tv_nsec + (long long)(fmin(fmax(seconds, 0), LONGEST_WAIT_SECONDS) * NANOSECONDS);
    end.tv_sec += (time_t)(nanoseconds / NANOSECONDS);
    end.tv_nsec = (long)(nanoseconds % NANOSECONDS);
    sem_timedwait(wakeup, &end);
}
#endif

#endif
