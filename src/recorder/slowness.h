/* Keeps calibrated costs in step with the speed of the machine while a profiler runs. */
#pragma once

#include <stdint.h>

#include "recorder/system/clock.h"

/* A zeroed Slowness follows nothing: both of its factors are 1. */
typedef struct {
    double calibrated; /* the clock_slowness for which the costs were given */
    double latest;
    double sum;
    double count;
    uint64_t next_ticks; /* when another sample is due */
} Slowness;

static inline void slowness_sample(Slowness *slowness) {
    /* Beyond this factor, a sample says more about an interruption than about speed. */
    const double most = 3;
    const double samples_apart = 2000;
    double now = clock_slowness();
    double factor = now / slowness->calibrated;
    slowness->latest = factor > most ? most : factor < 1 / most ? 1 / most : factor;
    slowness->sum += slowness->latest;
    slowness->count++;
    slowness->next_ticks = clock_ticks() + (uint64_t)(samples_apart * slowness->calibrated);
}

static inline double slowness_latest(const Slowness *slowness) {
    return slowness->count > 0 ? slowness->latest : 1;
}

static inline double slowness_mean(const Slowness *slowness) {
    return slowness->count > 0 ? slowness->sum / slowness->count : 1;
}
