/* Keeps calibrated costs in step with the speed of the machine while a profiler runs. */
#pragma once

#include <stdint.h>

#include "recorder/clock.h"

/* A zeroed Pace follows nothing: both of its factors are 1. */
typedef struct {
    double calibrated; /* the clock_pace for which the costs were given */
    double latest;
    double sum;
    double count;
    uint64_t next_ticks; /* when another sample is due */
} Pace;

static inline void pace_sample(Pace *pace) {
    /* Beyond this factor, a sample says more about an interruption than about speed. */
    const double most = 3;
    const double samples_apart = 2000;
    double now = clock_pace();
    double factor = now / pace->calibrated;
    pace->latest = factor > most ? most : factor < 1 / most ? 1 / most : factor;
    pace->sum += pace->latest;
    pace->count++;
    pace->next_ticks = clock_ticks() + (uint64_t)(samples_apart * pace->calibrated);
}

static inline double pace_latest(const Pace *pace) {
    return pace->count > 0 ? pace->latest : 1;
}

static inline double pace_mean(const Pace *pace) {
    return pace->count > 0 ? pace->sum / pace->count : 1;
}
