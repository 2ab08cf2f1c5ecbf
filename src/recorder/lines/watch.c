#include "recorder/lines/watch.h"

#include "base/array.h"
#include "recorder/system/clock.h"

/* Long enough for the sampler to take over the thread's own core. */
enum { BUSY_NANOSECONDS = 50000 };

/* A thread that has had no event is looked at less often the longer it has been still. It may have
 * gone on to another line meanwhile, so the error is at most this part of its stay. */
enum { PARTS_OF_STAY = 32, MOST_WAKES_BETWEEN_LOOKS = 32 };

enum { ATTEMPTS = 3 };

static bool counts_cpu_time(const Watch *watch) {
    return watch->listener->session->clock == CLOCK_KIND_CPU;
}

/* The recorded thread writes these without a lock, and nothing is lost if a value is stale. */
static uint64_t last_event_ticks(const Watch *watch) {
    return SHARED_READ(watch->listener->recording.tree.last_ticks);
}

static bool is_in_recorded_call(const Watch *watch) {
    const Listener *listener = watch->listener;
    return SHARED_READ(listener->timing) &&
           SHARED_READ(listener->recording.tree.current) != listener->recording.tree.nodes;
}

Watch *watch_new(Listener *listener) {
    Watch *watch = calloc(1, sizeof *watch);
    if (watch) {
        watch->listener = listener;
        watch->looked_nanoseconds = platform_monotonic_nanoseconds();
        watch->busy_ticks =
            counts_cpu_time(watch) ? BUSY_NANOSECONDS : clock_ticks_of(BUSY_NANOSECONDS);
    }
    return watch;
}

void watch_free(Watch *watch) {
    footprint_free(&watch->footprint);
    free(watch->frames);
    free(watch->steps);
    free(watch);
}

void watch_flush(Watch *watch) {
    if (watch->node != ROOT_LINE_NODE) {
        watch->pending.overhead_ticks = watch->may_be_overhead ? watch->pending.ticks : 0;
        line_tally_add(&watch->listener->recording.lines.nodes[watch->node].tally, &watch->pending);
    }
    watch->pending = (LineTally){0};
}

static void add_time(Watch *watch, uint64_t now) {
    watch->pending.samples++;
    watch->pending.ticks += (double)(now - watch->looked_nanoseconds);
    watch->looked_nanoseconds = now;
}

/* On the CPU clock, a sample counts only if the thread ran both before and after it. Otherwise the
 * place where it is blocked would get the time of what it did on the way there. */
static void settle_cpu_time(Watch *watch) {
    if (!counts_cpu_time(watch)) {
        return;
    }
    uint64_t before = watch->cpu_nanoseconds;
    platform_thread_nanoseconds(watch->listener->thread->clock, &watch->cpu_nanoseconds);
    bool ran = watch->cpu_nanoseconds != before;
    if (!platform_thread_clocks_are_fine()) { /* each of its steps is a sample */
        watch->pending = (LineTally){0};
        watch->pending.samples = ran && before;
        watch->pending.ticks = before ? (double)(watch->cpu_nanoseconds - before) : 0;
    } else if (!ran || !watch->ran_before_sample) {
        watch->pending = (LineTally){0};
    }
    watch->ran_before_sample = ran;
    watch_flush(watch);
}

WatchNeed watch_wake(Watch *watch, uint64_t now) {
    if (!is_in_recorded_call(watch)) {
        watch->looked_nanoseconds = now;
        watch->still_wakes = 0;
        return WATCH_DONE;
    }
    if (watch->still_wakes == 0 || last_event_ticks(watch) != watch->event_ticks) {
        return WATCH_SAMPLE;
    }
    if (watch->still_wakes >= watch->next_look) {
        return WATCH_PROBE;
    }
    watch->still_wakes++;
    add_time(watch, now);
    return WATCH_DONE;
}

void watch_stay(Watch *watch, uint64_t now) {
    settle_cpu_time(watch);
    add_time(watch, now);
    watch->may_be_overhead = false;
    uint64_t wakes = watch->still_wakes++ / PARTS_OF_STAY;
    watch->next_look =
        watch->still_wakes + (wakes < MOST_WAKES_BETWEEN_LOOKS ? wakes : MOST_WAKES_BETWEEN_LOOKS);
}

static bool is_busy(const Watch *watch, uint64_t event_ticks) {
    uint64_t now = counts_cpu_time(watch) ? watch->cpu_nanoseconds
                   : wall_clock.uses_counter
                       ? clock_unchecked_ticks()
                       : platform_monotonic_nanoseconds() - SHARED_READ(wall_clock.offset);
    return (int64_t)(now - event_ticks) < (int64_t)watch->busy_ticks;
}

static bool is_same_frame(const KnownFrame *one, const KnownFrame *other) {
    return one->code == other->code && one->index == other->index &&
           one->function == other->function;
}

/* Only the frames that differ from the latest sample's are looked up. */
static LineNodeId place_stack(Watch *watch, const StackReader *reader) {
    size_t capacity = watch->capacity;
    if (!ARRAY_RESERVE(watch->frames, capacity, reader->depth) ||
        !ARRAY_RESERVE(watch->steps, watch->capacity, reader->depth)) {
        return NO_LINE_NODE;
    }
    size_t known = 0;
    while (known < watch->depth && known < reader->depth &&
           watch->steps[known].node != NO_LINE_NODE &&
           is_same_frame(&watch->frames[known], &reader->stack[known])) {
        known++;
    }
    for (size_t at = known; at < reader->depth; at++) {
        KnownFrame frame = watch->frames[at] = reader->stack[at];
        watch->steps[at] = (LineStep){
            frame.function, frame.code ? sampling_line(frame.code, frame.index) : 0, NO_LINE_NODE};
    }
    watch->depth = reader->depth;
    Recording *recording = &watch->listener->recording;
    return line_samples_place(&recording->lines, watch->steps, watch->depth, known,
                              &recording->rules->spare_line_nodes,
                              recording->rules->line_node_budget);
}

bool watch_sample(Watch *watch, StackReader *reader, uint64_t now) {
    Listener *listener = watch->listener;
    settle_cpu_time(watch);
    uint64_t event_ticks = last_event_ticks(watch);
    bool busy = is_busy(watch, event_ticks);
    bool read = false;
    for (int attempt = 0; !read && attempt < ATTEMPTS; attempt++) {
        read = stack_reader_read(reader, &watch->footprint, listener->thread->state,
                                 &listener->recording, busy);
    }
    watch_flush(watch);
    bool still = read && event_ticks == watch->event_ticks && reader->top.instruction_field &&
                 reader->top.instruction == watch->top.instruction;
    watch->still_wakes = watch->next_look = still;
    watch->event_ticks = event_ticks;
    watch->top = reader->top;
    watch->may_be_overhead = reader->may_be_overhead;
    LineNodeId node = read ? place_stack(watch, reader) : ROOT_LINE_NODE;
    watch->node = node == NO_LINE_NODE ? ROOT_LINE_NODE : node;
    add_time(watch, now);
    return node != NO_LINE_NODE;
}
