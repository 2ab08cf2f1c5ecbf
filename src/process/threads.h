/* What the watcher needs from a POSIX system. Include it after Python.h. */
#pragma once

#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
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

enum { THREAD_STACK_BYTES = 8 << 20, LONGEST_WAIT_SECONDS = 3600, NANOSECONDS = 1000000000 };

static inline double monotonic_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / NANOSECONDS;
}

static inline bool is_writable_now(int descriptor) {
    struct pollfd question = {.fd = descriptor, .events = POLLOUT};
    return poll(&question, 1, 0) == 1 && question.revents == POLLOUT;
}

/* A thread that receives no signals: they all belong to the program. */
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

/* Wakes a thread, also from a signal handler. It is no pipe, because daemons close every file.
 * A wait may end early. */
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
