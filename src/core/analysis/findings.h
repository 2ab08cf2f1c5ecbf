/* Measured facts about the project's code that say why a run was slow. This is only the data:
 * whoever shows a finding words it. */
#pragma once

#include "analysis/report.h"

typedef enum {
    FINDING_BLOCKED, /* off the CPU, but for the next kind */
    FINDING_AWAITS_OTHERS, /* off the CPU in a lock, a queue, a join or an event loop's poll */
    FINDING_ON_CPU,
} FindingKind;

/* A function answers for the library code that it calls, but not for the project's. */
typedef struct {
    FindingKind kind;
    FunctionId function; /* the project's; if none was on the stack, where the time was spent */
    bool in_project; /* whether `function` is the project's */
    FunctionId callee; /* the library function in which `function` was blocked, or NO_FUNCTION */
    size_t track; /* with `node`, the call path that has most of the time */
    NodeId node; /* of `callee` if there is one, else of `function` */
    double time; /* seconds, summed over threads */
    int64_t calls; /* likewise of `callee` or `function` */
    size_t threads;
} Finding;

enum { MOST_FINDINGS = 4 };

typedef struct {
    Finding items[MOST_FINDINGS];
    size_t count;
} Findings;

/* Finds what took a tenth or more of the longest thread's time, the largest first. A wait for
 * others ranks only by the part that their work cannot account for, and an idle one is no finding.
 * A worker's blocking ranks only by as long as the main thread was not running, less that thread's
 * own waits for the world outside. There are none unless blocking was measured and is among them:
 * the table then says it all. Returns false when memory runs out. */
bool findings_build(const Report *report, Findings *findings);

/* "blocked", "awaits_others" or "on_cpu" */
const char *finding_kind_name(FindingKind kind);
