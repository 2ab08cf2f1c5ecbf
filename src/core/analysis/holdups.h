/* How much of a wait held up the run, given what the other threads and tasks were doing.
 *
 * A profile has no order in time, so this compares totals. It only ranks findings, and is never
 * shown as a figure. All times are seconds. */
#pragma once

#include "analysis/charges.h"

typedef struct {
    double time;
    double blocked_time;
    double reading_children; /* the part of that which may have been for a child's output */
    double work; /* its time, less its waits for others */
    double idle_loop_time;
    double awaits_of_others; /* suspended for what another thread or process may be doing */
    double awaits_of_outside; /* the longest of the other awaits */
    double awaits_but_periodic; /* the longest of those that is no periodic task's */
    bool is_main;
    bool has_awaits;
} ThreadTimes;

typedef struct {
    const Report *report;
    ThreadTimes *threads; /* by track */
    const ThreadTimes *main; /* of several processes the longest; NULL without one */
    double all_work;
    double all_cpu_time;
} Holdups;

/* Returns false when memory runs out; free `holdups` either way. */
bool holdups_survey(const Report *report, const Charges *charges, Holdups *holdups);
void holdups_free(Holdups *holdups);

/* Whether the charge's awaits only go on while other tasks work: those in a queue, and those of a
 * task that nobody awaits and that keeps sleeping, as a heartbeat does. */
bool waits_beside_tasks(const Report *report, const Charge *charge);

/* Whether to be blocked in `callee`, or in a function's own code for NO_FUNCTION, may be to wait
 * for the output of a profiled child. */
bool may_read_child(const Report *report, FunctionId callee);

/* Of the `waiting` and `suspended` time of one charge in one thread. It can be negative. */
double holdup_by_wait(const Holdups *holdups, size_t track, const Charge *charge,
                      const Amounts *amounts);

/* Of the blocked time of `threads` threads in what may be a wait for others, though no call shows
 * it: `with lock`, or reading a child's output. `amounts` is all of that code's. */
double holdup_by_unnamed_wait(const Holdups *holdups, size_t threads, bool in_main_thread,
                              const Amounts *amounts);

/* Of the time for which `threads` workers were blocked, in all, in calls of `callee`. */
double holdup_by_workers(const Holdups *holdups, size_t threads, FunctionId callee, double blocked);
