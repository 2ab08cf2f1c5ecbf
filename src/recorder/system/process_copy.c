#define _GNU_SOURCE // NOLINT(bugprone-reserved-identifier)
#include "recorder/system/process_copy.h"

#include "base/key_map.h"

/* These are set only in the copy. */
static bool is_copy;
static KeyMap cpu_times; /* by thread clock */

bool process_is_copy(void) {
    return is_copy;
}

bool process_copy_thread_nanoseconds(ThreadClock clock, uint64_t *nanoseconds) {
    uint64_t time = key_map_get(&cpu_times, (uint32_t)clock);
    if (time != KEY_MAP_ABSENT) {
        *nanoseconds = time;
    }
    return time != KEY_MAP_ABSENT;
}

#ifdef __linux__

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "recorder/system/disk.h"
#include "recorder/system/sampling.h"

enum { STACK_BYTES = 1 << 20, MILLISECONDS = 1000 };

typedef struct {
    bool (*job)(void *, Buffer *);
    void *argument;
    KeyMap cpu_times;
    int output;
} Errand;

/* The kernel's own numbering, which pthread_getcpuclockid follows. */
static uint32_t clock_of_thread(uint32_t thread_id) {
    enum { ID_SHIFT = 3, SCHEDULER_TIME_OF_THREAD = 6 };
    return ~thread_id << ID_SHIFT | SCHEDULER_TIME_OF_THREAD;
}

/* No process may read the clocks of another's threads. */
static bool read_cpu_times(KeyMap *times) {
    DIR *threads = opendir("/proc/self/task");
    if (!threads) {
        return false;
    }
    bool ok = true;
    for (const struct dirent *entry; (entry = readdir(threads));) {
        uint32_t id = (uint32_t)strtoul(entry->d_name, NULL, 10);
        uint64_t time;
        if (id && platform_thread_nanoseconds(clock_of_thread(id), &time)) {
            ok &= key_map_set(times, clock_of_thread(id), time);
        }
    }
    closedir(threads);
    return ok;
}

static int run_errand(void *argument) {
    const Errand *errand = argument;
    sampling_unlock();
    prctl(PR_SET_DUMPABLE, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    is_copy = true;
    cpu_times = errand->cpu_times;
    Buffer result = {0};
    _exit(!errand->job(errand->argument, &result) || result.failed ||
          disk_write_descriptor(errand->output, buffer_text(&result)) != 0);
}

static bool read_to_end(int input, int seconds, Buffer *result) {
    struct pollfd question = {.fd = input, .events = POLLIN};
    while (!result->failed && poll(&question, 1, seconds * MILLISECONDS) == 1) {
        char piece[8192];
        ssize_t length = read(input, piece, sizeof piece);
        if (length <= 0) {
            return length == 0;
        }
        buffer_append(result, piece, (size_t)length);
    }
    return false;
}

bool process_copy_run(bool (*job)(void *, Buffer *), void *argument, int seconds, Buffer *result) {
    Errand errand = {.job = job, .argument = argument};
    char *stack = malloc(STACK_BYTES);
    int ends[2];
    bool ok = stack && read_cpu_times(&errand.cpu_times) && pipe2(ends, O_CLOEXEC) == 0;
    if (ok) {
        errand.output = ends[1];
        sampling_lock(); /* so that no line sample is copied half made */
        pid_t copy = clone(run_errand, stack + STACK_BYTES, 0, &errand);
        sampling_unlock();
        close(ends[1]);
        ok = copy > 0 && read_to_end(ends[0], seconds, result);
        if (copy > 0) {
            if (!ok) {
                kill(copy, SIGKILL);
            }
            int status = -1;
            waitpid(copy, &status, (int)__WCLONE);
            ok = ok && status == 0;
        }
        close(ends[0]);
    }
    key_map_free(&errand.cpu_times);
    free(stack);
    return ok;
}

#else

bool process_copy_run(bool (*job)(void *, Buffer *), void *argument, int seconds, Buffer *result) {
    return false;
}

#endif
