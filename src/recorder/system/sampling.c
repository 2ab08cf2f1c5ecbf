#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for syscall and pthread_setname_np */
#endif
#include "recorder/system/sampling.h"

#if defined(__linux__) || defined(__APPLE__)

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

#if defined(__APPLE__)
#include <mach/mach.h>
#else
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#endif

#include "recorder/system/platform.h"

enum { STACK_BYTES = 1 << 20, PIECES_PER_CALL = 256, SECOND = 1000000000 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t told_to_stop;
static pthread_t thread;
static void (*thread_body)(void);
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

static struct timespec timespec_of(uint64_t nanoseconds) {
    return (struct timespec){(time_t)(nanoseconds / SECOND), (long)(nanoseconds % SECOND)};
}

#if defined(__APPLE__)

static thread_t thread_port;

static void introduce_thread(void) {
    thread_port = pthread_mach_thread_np(pthread_self());
    pthread_setname_np("everycall lines");
}

static bool init_condition(void) {
    return pthread_cond_init(&told_to_stop, NULL) == 0;
}

static void wait_for_condition(uint64_t nanoseconds) {
    struct timespec span = timespec_of(nanoseconds);
    pthread_cond_timedwait_relative_np(&told_to_stop, &lock, &span);
}

/* The kernel counts a joined thread a little longer. By that count os.fork warns. */
static void wait_until_uncounted(void) {
    uint64_t deadline = platform_monotonic_nanoseconds() + SECOND;
    uint64_t unused;
    while (platform_thread_nanoseconds(thread_port, &unused) &&
           platform_monotonic_nanoseconds() < deadline) {
        sched_yield();
    }
}

bool sampling_in_first_thread(void) {
    return pthread_main_np() == 1;
}

bool sampling_gather(MemoryPiece *pieces, size_t count, size_t size, void *copy) {
    for (size_t at = 0; at < count; at++) {
        vm_size_t copied = 0;
        pieces[at].copied =
            vm_read_overwrite(mach_task_self(), pieces[at].address, size,
                              (vm_address_t)copy + at * size, &copied) == KERN_SUCCESS &&
            copied == size;
    }
    return true;
}

#else

static long thread_id;

static void introduce_thread(void) {
    thread_id = syscall(SYS_gettid);
    pthread_setname_np(pthread_self(), "everycall lines");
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

static void wait_for_condition(uint64_t nanoseconds) {
    struct timespec end = timespec_of(platform_monotonic_nanoseconds() + nanoseconds);
    pthread_cond_timedwait(&told_to_stop, &lock, &end);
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

#endif

static void *run_thread(void *unused) {
    introduce_thread();
    sampling_lock();
    thread_body();
    sampling_unlock();
    return NULL;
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
    if (!stopping) {
        wait_for_condition(nanoseconds);
    }
    return !stopping;
}

#elif defined(_WIN32)

#include <process.h>

#include "recorder/system/platform.h"
#include "recorder/system/windows_api.h"

/* From Windows 10 of 2018 on. Any other timer waits for at least 15.6 ms. */
enum { HIGH_RESOLUTION_TIMER = 2 };

enum { RESTS_PER_WAKE = 8 };

static SRWLOCK lock = SRWLOCK_INIT;
static HANDLE thread;
static HANDLE told_to_stop;
static HANDLE timer;
static uint64_t woke_nanoseconds;
static void (*thread_body)(void);

void sampling_lock(void) {
    AcquireSRWLockExclusive(&lock);
}

void sampling_unlock(void) {
    ReleaseSRWLockExclusive(&lock);
}

static unsigned __stdcall run_thread(void *unused) {
    /* Otherwise it would wait for a core until a busy thread's turn was over. */
    SetThreadPriority(GetCurrentThread(), THREAD_PRIORITY_HIGHEST);
    sampling_lock();
    woke_nanoseconds = platform_monotonic_nanoseconds();
    thread_body();
    sampling_unlock();
    return 0;
}

bool sampling_thread_start(void (*body)(void)) {
    told_to_stop = told_to_stop ? told_to_stop : CreateEventW(NULL, TRUE, FALSE, NULL);
    timer =
        timer ? timer : CreateWaitableTimerExW(NULL, NULL, HIGH_RESOLUTION_TIMER, TIMER_ALL_ACCESS);
    timer = timer ? timer : CreateWaitableTimerExW(NULL, NULL, 0, TIMER_ALL_ACCESS);
    if (told_to_stop && timer && ResetEvent(told_to_stop)) {
        thread_body = body;
        thread = (HANDLE)_beginthreadex(NULL, 0, run_thread, NULL, 0, NULL);
    }
    return thread != NULL;
}

void sampling_thread_stop(void) {
    if (thread) {
        SetEvent(told_to_stop);
        WaitForSingleObject(thread, INFINITE);
        CloseHandle(thread);
        thread = NULL;
    }
}

bool sampling_thread_exists(void) {
    return thread != NULL;
}

/* Under Wine each read stops the whole process for a while, so slow wakes are spaced further. */
bool sampling_thread_sleep(uint64_t nanoseconds) {
    uint64_t rest = RESTS_PER_WAKE * (platform_monotonic_nanoseconds() - woke_nanoseconds);
    nanoseconds = rest > nanoseconds ? rest : nanoseconds;
    LARGE_INTEGER due = {.QuadPart = -(LONGLONG)(nanoseconds / 100)}; /* negative: from now */
    HANDLE awaited[] = {told_to_stop, timer};
    sampling_unlock();
    bool goes_on = SetWaitableTimer(timer, &due, 0, NULL, NULL, FALSE) &&
                   WaitForMultipleObjects(2, awaited, FALSE, INFINITE) == WAIT_OBJECT_0 + 1;
    sampling_lock();
    woke_nanoseconds = platform_monotonic_nanoseconds();
    return goes_on;
}

/* Only a fork asks. */
bool sampling_in_first_thread(void) {
    return false;
}

/* To catch the fault of a plain read would not do: faulthandler would see it first. */
bool sampling_gather(MemoryPiece *pieces, size_t count, size_t size, void *copy) {
    for (size_t at = 0; at < count; at++) {
        pieces[at].copied = ReadProcessMemory(GetCurrentProcess(), (void *)pieces[at].address,
                                              (char *)copy + at * size, size, NULL);
        char probe;
        if (!pieces[at].copied && !ReadProcessMemory(GetCurrentProcess(), &lock, &probe, 1, NULL)) {
            return false;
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
