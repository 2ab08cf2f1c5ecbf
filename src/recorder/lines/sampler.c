#include "recorder/lines/sampler.h"

#include "base/array.h"
#include "recorder/lines/forks.h"
#include "recorder/lines/watch.h"

enum { PERIOD_NANOSECONDS = 1000000, LONGEST_PERIOD_NANOSECONDS = 10 * PERIOD_NANOSECONDS };

/* When wakes are costly, they are spaced to take one part in this many of a core. */
enum { PARTS_OF_CORE = 150, WAKES_AVERAGED = 64 };

enum { PROBES_AT_ONCE = 128 };

enum { FAILURE_NO_THREAD = 1, FAILURE_READ_REFUSED = 2, FAILURE_OUT_OF_MEMORY = 4 };

static const struct {
    unsigned failure;
    const char *warning;
} WARNINGS[] = {
    {FAILURE_NO_THREAD, "Lines are missing: the sampler's thread could not start on this system."},
    {FAILURE_READ_REFUSED, "Lines are missing: the system does not let the process read its own "
                           "memory. On Linux, allow the system call process_vm_writev."},
    {FAILURE_OUT_OF_MEMORY, "Lines are missing: the sampler ran out of memory."},
};

/* The watches that are thought to be still, to be checked in one system call. */
typedef struct {
    Watch *watches[PROBES_AT_ONCE];
    MemoryPiece fields[PROBES_AT_ONCE];
    size_t count;
} Probes;

static Watch **watches;
static size_t watch_count;
static size_t watch_capacity;
static StackReader *reader; /* exists while there are watches */
static unsigned pauses;

static void note_failure_everywhere(unsigned failure) {
    for (size_t at = 0; at < watch_count; at++) {
        watches[at]->listener->session->line_failures |= failure;
    }
}

static void sample(Watch *watch, uint64_t now) {
    if (!watch_sample(watch, reader, now) || reader->memory.out_of_memory) {
        watch->listener->session->line_failures |= FAILURE_OUT_OF_MEMORY;
        reader->memory.out_of_memory = false;
    }
}

static void run_probes(Probes *probes, uint64_t now) {
    uintptr_t instructions[PROBES_AT_ONCE] = {0};
    sampling_gather(probes->fields, probes->count, sizeof *instructions, instructions);
    for (size_t at = 0; at < probes->count; at++) {
        Watch *watch = probes->watches[at];
        if (probes->fields[at].copied && instructions[at] == watch->top.instruction) {
            watch_stay(watch, now);
        } else {
            sample(watch, now);
        }
    }
    probes->count = 0;
}

static void sample_all(uint64_t now) {
    Probes probes;
    probes.count = 0;
    for (size_t at = 0; at < watch_count && !reader->memory.refused; at++) {
        Watch *watch = watches[at];
        WatchNeed need = watch_wake(watch, now);
        if (need == WATCH_SAMPLE) {
            sample(watch, now);
        } else if (need == WATCH_PROBE) {
            probes.watches[probes.count] = watch;
            probes.fields[probes.count++] = (MemoryPiece){watch->top.instruction_field, false};
        }
        if (probes.count == PROBES_AT_ONCE) {
            run_probes(&probes, now);
        }
    }
    if (probes.count) {
        run_probes(&probes, now);
    }
    if (watch_count && reader->memory.refused) {
        note_failure_everywhere(FAILURE_READ_REFUSED);
    }
}

static uint64_t at_most(uint64_t value, uint64_t limit) {
    return value < limit ? value : limit;
}

/* Each sleep is between half a period and one and a half, so no program keeps step with it. */
static void run(void) {
    uint64_t cost = 0;
    for (uint64_t now = platform_monotonic_nanoseconds();;) {
        uint64_t period = cost * PARTS_OF_CORE;
        period = period < PERIOD_NANOSECONDS ? PERIOD_NANOSECONDS : period;
        if (!sampling_thread_sleep(period / 2 + key_hash(now) % period)) {
            return;
        }
        now = platform_monotonic_nanoseconds();
        sample_all(now);
        uint64_t spent = at_most(platform_monotonic_nanoseconds() - now,
                                 LONGEST_PERIOD_NANOSECONDS / PARTS_OF_CORE);
        cost = (cost * (WAKES_AVERAGED - 1) + spent) / WAKES_AVERAGED;
    }
}

static void update_thread(void) {
    if (watch_count == 0 || pauses > 0) {
        sampling_thread_stop();
    } else if (!sampling_thread_exists() && !sampling_thread_start(run)) {
        sampling_lock();
        note_failure_everywhere(FAILURE_NO_THREAD);
        sampling_unlock();
    }
}

static void guard_nodes(bool moving) {
    if (moving) {
        sampling_lock();
    } else {
        sampling_unlock();
    }
}

void sampler_watch(Listener *listener) {
    if (!listener->session->lines) {
        return;
    }
    Watch *watch = watch_new(listener);
    sampling_lock();
    reader = reader ? reader : calloc(1, sizeof *reader);
    if (watch && reader && ARRAY_RESERVE(watches, watch_capacity, watch_count + 1)) {
        watch->index = watch_count;
        listener->watch = watches[watch_count++] = watch;
        listener->recording.tree.guard = guard_nodes;
    } else {
        listener->session->line_failures |= FAILURE_OUT_OF_MEMORY;
        free(watch);
    }
    sampling_unlock();
    update_thread();
}

void sampler_unwatch(Listener *listener) {
    Watch *watch = listener->watch;
    if (!watch) {
        return;
    }
    sampling_lock();
    watch_flush(watch);
    listener->watch = NULL;
    listener->recording.tree.guard = NULL;
    watches[watch->index] = watches[--watch_count];
    watches[watch->index]->index = watch->index;
    if (watch_count == 0) {
        memory_copy_free(&reader->memory);
        free(reader);
        reader = NULL;
    }
    sampling_unlock();
    watch_free(watch);
    update_thread();
}

void sampler_pause(void) {
    LockTurn turn;
    recorder_lock(&turn);
    pauses++;
    update_thread();
    recorder_unlock(&turn);
}

/* The time of the pause goes to the line that asked for it, where the caller still is. */
void sampler_resume(void) {
    LockTurn turn;
    recorder_lock(&turn);
    pauses -= pauses > 0;
    if (pauses == 0) {
        sampling_lock();
        sample_all(platform_monotonic_nanoseconds());
        sampling_unlock();
    }
    update_thread();
    recorder_unlock(&turn);
}

/* Whoever paused the sampler in the parent is not there to resume it. */
static void restart_in_child(void) {
    pauses = 0;
    update_thread();
}

void sampler_prepare(void) {
    forks_follow((ForkActions){sampler_pause, sampler_resume, restart_in_child});
}

bool sampler_capture(Capture *capture, Listener *listener, Track *track) {
    const Session *session = listener->session;
    if (!session->lines) {
        return true;
    }
    LineTree samples = {0};
    sampling_lock();
    if (listener->watch) {
        watch_flush(listener->watch);
    }
    bool ok = line_tree_add(&samples, &listener->recording.lines, NULL, 1);
    samples.coverage = !session->line_failures ? LINES_SAMPLED
                       : samples.count         ? LINES_PARTLY_SAMPLED
                                               : LINES_NOT_SAMPLED;
    sampling_unlock();
    ok = ok && capture_lines(capture, session->rules.functions, &samples, track);
    line_tree_free(&samples);
    return ok;
}

bool sampler_add_warnings(const Session *session, Profile *profile) {
    if (!session->lines) {
        return true;
    }
    sampling_lock();
    unsigned failures = session->line_failures;
    sampling_unlock();
    bool ok = true;
    for (size_t at = 0; ok && at < sizeof WARNINGS / sizeof *WARNINGS; at++) {
        if (failures & WARNINGS[at].failure) {
            ok = profile_add_fact(profile, text_of("warning"), text_of(WARNINGS[at].warning));
        }
    }
    return ok;
}
