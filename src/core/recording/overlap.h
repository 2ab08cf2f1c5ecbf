/* Times waits that can be open side by side. */
#pragma once

#include <stdint.h>

/* A zeroed Overlap has had no wait. */
typedef struct {
    uint64_t open;
    uint64_t since; /* when the two times were last brought up to date */
    uint64_t ticks; /* for how long at least one was open */
    uint64_t summed_ticks;
} Overlap;

static inline void overlap_settle(Overlap *overlap, uint64_t now) {
    uint64_t passed = overlap->open ? now - overlap->since : 0;
    overlap->ticks += passed;
    overlap->summed_ticks += passed * overlap->open;
    overlap->since = now;
}

static inline void overlap_open(Overlap *overlap, uint64_t now) {
    overlap_settle(overlap, now);
    overlap->open++;
}

static inline void overlap_close(Overlap *overlap, uint64_t now) {
    overlap_settle(overlap, now);
    overlap->open--;
}

/* A user's timer can run backwards. */
static inline double overlap_time(uint64_t ticks) {
    return (int64_t)ticks > 0 ? (double)ticks : 0;
}
