/* A profile made ready for our own reports: the chosen threads, their table and the names. */
#pragma once

#include "analysis/idle.h"
#include "model/profile.h"
#include "naming/names.h"

typedef struct {
    Profile profile; /* a view that borrows from the whole profile */
    Names names;
    Table table; /* by function, with calls and resumes apart */
    bool *listed; /* by FunctionId: the functions that views list; NULL for all */
    size_t process_count;
    double total_time;
    double run_time; /* of the longest thread */
    double removed_time; /* the profiler's own cost, which is no part of the total */
    bool blocking_measured; /* if false, no blocked time may be shown */
    double blocked_time;
    Idleness idleness;
    int64_t calls; /* or samples; negative if the tool did not count */
    int64_t resumes;
    bool cut; /* some stacks met the node budget */
} Report;

/* Covers `track`, or all of `profile` if that is NULL. Both must outlive the report, unchanged.
 * Returns false when memory runs out; close the report either way. */
bool report_open(Report *report, const Profile *profile, Track *track);
void report_close(Report *report);

static inline bool report_lists(const Report *report, FunctionId function) {
    return !report->listed || report->listed[function];
}

/* The same for all the tracks of one process. */
static inline uint64_t process_key(const Track *track) {
    return key_pair(track->process_name, (uint32_t)track->process_id);
}

/* Whether enough of the time was off the CPU to be worth columns in text. */
bool report_blocks_notably(const Report *report);
