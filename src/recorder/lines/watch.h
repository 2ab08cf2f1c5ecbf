/* The sampling of one running listener. Call all of this with the sampler's lock.
 *
 * A sample stands for the time since the one before. While the thread stays where it is, the time
 * only adds up here, and its frames are not read again. */
#pragma once

#include "recorder/session.h"

#include "recorder/lines/stack_reader.h"

typedef struct Watch {
    Listener *listener;
    uint64_t event_ticks; /* of the thread's last event, as of the latest sample */
    uint64_t looked_nanoseconds; /* when it was last given time */
    uint64_t still_wakes; /* for how long it has not moved */
    uint64_t next_look; /* the value of `still_wakes` at which to check that again */
    LineNodeId node; /* of the latest sample; the root if that is not to count */
    bool may_be_overhead;
    LineTally pending; /* what that node has yet to get */
    SampledFrame top;
    uint64_t cpu_nanoseconds;
    bool ran_before_sample;
    uint64_t busy_ticks; /* an event more recent than this makes a thread busy */
    size_t index; /* in the sampler's list */

    Footprint footprint;
    KnownFrame *frames; /* the latest stack, and its lines */
    LineStep *steps;
    size_t depth;
    size_t capacity;
} Watch;

/* With the GIL, and not necessarily the lock. Returns NULL when memory runs out. */
Watch *watch_new(Listener *listener);
void watch_free(Watch *watch);

typedef enum {
    WATCH_DONE,
    WATCH_PROBE, /* it is done if `top` is still at its instruction: call watch_stay or watch_sample
                  */
    WATCH_SAMPLE,
} WatchNeed;

/* The first step of each wake. It makes no system call. */
WatchNeed watch_wake(Watch *watch, uint64_t now);

void watch_stay(Watch *watch, uint64_t now);

/* Returns false when memory runs out. */
bool watch_sample(Watch *watch, StackReader *reader, uint64_t now);

/* Hands the pending time to the listener's samples. */
void watch_flush(Watch *watch);
