/* Measured facts about the project's code that say why a run was slow. This is only the data:
 * reports/wording.h gives it with words. */
#pragma once

#include "analysis/charges.h"

/* No second of a thread's time is in two findings, but that an await also explains a wait. */
typedef enum {
    FINDING_OWN_TIME, /* a function, with the library calls that have no finding of their own */
    FINDING_REPEATED, /* its library calls that made many queries, requests or the like */
    FINDING_BLOCKED, /* its calls of one library function, which were mostly off the CPU */
    FINDING_AWAITS_OTHERS, /* its waits in a lock, a queue, a join or an idle event loop */
    FINDING_SUSPENDED, /* a coroutine's awaits, in a thread whose event loop was idle */
    FINDING_IMPORTS, /* all of them, less the project's own code that they ran */
    FINDING_COLLECTOR,
    FINDING_LIBRARY, /* the rest of what ran with no code of the project on the stack */
    FINDING_KINDS,
} FindingKind;

/* Seconds. A line is 0 where no sample tells it. */
typedef struct {
    FunctionId function;
    uint32_t line;
    double time;
} FindingPart;

enum { MOST_FINDINGS = 5, MOST_FINDING_PARTS = 3 };

typedef struct {
    FindingKind kind;
    /* The project's that has most of the time; if none was on the stack, where the time was spent.
     * It is NO_FUNCTION only for imports. */
    FunctionId function;
    bool in_project; /* whether `function` is the project's, or the program's */
    size_t track; /* with `node`, the call path that has most of the time */
    NodeId node;
    double time; /* seconds, summed over threads */
    double blocked_time; /* the part that was off the CPU */
    double function_time; /* the part for which `function` answers */
    int64_t calls; /* of the library for a wait or an await in it, else of `function`; modules
                    * for imports, and collections for the collector */
    FunctionId callee; /* the library function that has much of the time, or NO_FUNCTION */
    double callee_time;
    int64_t callee_calls;
    OperationUse operation; /* for repeated work */
    AwaitUse awaits; /* for a suspended coroutine */
    size_t threads;
    size_t processes;
    bool in_main_process;

    FindingPart lines[MOST_FINDING_PARTS]; /* the heaviest first */
    size_t line_count;
    FindingPart packages[MOST_FINDING_PARTS]; /* each by one of its functions */
    size_t package_count;
    /* If `function` ran many times: the nearest caller that ran far fewer. Else NO_FUNCTION. */
    FindingPart loop;
} Finding;

typedef struct {
    Finding items[MOST_FINDINGS];
    size_t count;
    FunctionId program; /* see analysis/program.h */
} Findings;

/* Finds what took a twentieth or more of the run, and in any case the project's heaviest function.
 * What explains most of the run comes first, by the rules in docs/finding-a-slow-function.md.
 * A profile without stacks has none. Returns false when memory runs out. */
bool findings_build(const Report *report, Findings *findings);

/* Such as "own_time" or "imports" */
const char *finding_kind_name(FindingKind kind);
