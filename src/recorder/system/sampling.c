#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for syscall and pthread_setname_np */
#endif
#include "recorder/system/sampling.h"

#if defined(__linux__)

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "recorder/system/platform.h"

enum { STACK_BYTES = 1 << 20, PIECES_PER_CALL = 256, SECOND = 1000000000 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t told_to_stop;
static pthread_t thread;
static void (*thread_body)(void);
static long thread_id;
static long process_id;
static bool exists;
static bool stopping;

void sampling_lock(void) {
    pthread_mutex_lock(&lock);
}

void sampling_unlock(void) {
    pthread_mutex_unlock(&lock);
}

static void reset_in_child(void) {
    exists = false;
    process_id = getpid();
    sampling_unlock();
}

static void *run_thread(void *unused) {
    thread_id = syscall(SYS_gettid);
    pthread_setname_np(pthread_self(), "everycall lines");
    sampling_lock();
    thread_body();
    sampling_unlock();
    return NULL;
}

static bool init_condition(void) {
    pthread_condattr_t attributes;
    if (pthread_condattr_init(&attributes) != 0) {
        return false;
    }
    bool ok = pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC) == 0 &&
              pthread_cond_init(&told_to_stop, &attributes) == 0;
    pthread_condattr_destroy(&attributes);
    return ok;
}

bool sampling_thread_start(void (*body)(void)) {
    static bool knows_of_forks;
    if (!knows_of_forks) {
        knows_of_forks = pthread_atfork(sampling_lock, sampling_unlock, reset_in_child) == 0;
    }
    pthread_attr_t attributes;
    if (!knows_of_forks || !init_condition() || pthread_attr_init(&attributes) != 0) {
        return false;
    }
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    process_id = getpid();
    thread_body = body;
    stopping = false;
    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    exists = pthread_create(&thread, &attributes, run_thread, NULL) == 0;
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    pthread_attr_destroy(&attributes);
    return exists;
}

/* The kernel counts a joined thread a little longer. By that count os.fork warns and unshare fails.
 * The thread's id goes just before its place in the process, under a lock that waitid takes. */
static void wait_until_uncounted(void) {
    uint64_t deadline = platform_monotonic_nanoseconds() + SECOND;
    while (syscall(SYS_tgkill, process_id, thread_id, 0) == 0 &&
           platform_monotonic_nanoseconds() < deadline) {
        sched_yield();
    }
    siginfo_t unused;
    waitid(P_ALL, 0, &unused, WEXITED | WNOHANG | WNOWAIT);
}

void sampling_thread_stop(void) {
    if (!exists) {
        return;
    }
    int error = errno;
    sampling_lock();
    stopping = true;
    sampling_unlock();
    pthread_cond_signal(&told_to_stop);
    pthread_join(thread, NULL);
    pthread_cond_destroy(&told_to_stop);
    wait_until_uncounted();
    exists = false;
    errno = error;
}

bool sampling_thread_exists(void) {
    return exists;
}

bool sampling_thread_sleep(uint64_t nanoseconds) {
    uint64_t end = platform_monotonic_nanoseconds() + nanoseconds;
    struct timespec time = {(time_t)(end / SECOND), (long)(end % SECOND)};
    if (!stopping) {
        pthread_cond_timedwait(&told_to_stop, &lock, &time);
    }
    return !stopping;
}

bool sampling_in_first_thread(void) {
    return syscall(SYS_gettid) == getpid();
}

/* The pieces are the local side of a write to ourselves: the kernel copies those as it copies any
 * argument, whereas it pins each page of the remote side, which takes ten times as long. The call
 * is made directly, since sanitizers would object to pieces that have been freed. */
bool sampling_gather(MemoryPiece *pieces, size_t count, size_t size, void *copy) {
    struct iovec sources[PIECES_PER_CALL];
    for (size_t done = 0; done < count;) {
        size_t asked = count - done < PIECES_PER_CALL ? count - done : PIECES_PER_CALL;
        for (size_t at = 0; at < asked; at++) {
            sources[at] = (struct iovec){(void *)pieces[done + at].address, size};
        }
        struct iovec target = {(char *)copy + done * size, asked * size};
        long bytes = syscall(SYS_process_vm_writev, process_id, sources, asked, &target, 1UL, 0UL);
        if (bytes < 0 && errno != EFAULT && errno != ENOMEM) {
            return false;
        }
        size_t copied = bytes < 0 ? 0 : (size_t)bytes / size;
        for (size_t at = 0; at < asked && at <= copied; at++) {
            pieces[done++].copied = at < copied;
        }
    }
    return true;
}

#else /* No thread can start, so profiles say that they have no lines. */

void sampling_lock(void) {
}

void sampling_unlock(void) {
}

bool sampling_thread_start(void (*body)(void)) {
    return false;
}

void sampling_thread_stop(void) {
}

bool sampling_thread_exists(void) {
    return false;
}

bool sampling_thread_sleep(uint64_t nanoseconds) {
    return false;
}

bool sampling_in_first_thread(void) {
    return false;
}

bool sampling_gather(MemoryPiece *pieces, size_t count, size_t size, void *copy) {
    return false;
}

#endif
