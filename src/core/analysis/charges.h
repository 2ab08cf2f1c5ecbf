/* Divides all the time of a run among the project's functions that answer for it.
 *
 *     app.main                 (app.main, none)
 *      |- json.dumps           (app.main, json.dumps)
 *      |   `- encode           (app.main, json.dumps)
 *      |       `- app.default  (app.default, none)
 *      `- import pandas        (app.main, pandas.<module>), an import
 *
 * The call tree gives each charge its exact time, and the line samples divide that among the
 * owner's lines. A comprehension or a generator expression is part of the function around it. What
 * ran below a cut in the tree is charged to nobody. */
#pragma once

#include "analysis/report.h"

typedef enum { CHARGE_WORK, CHARGE_IMPORT, CHARGE_COLLECTOR, CHARGE_KINDS } ChargeKind;

/* Seconds. */
typedef struct {
    double time;
    double waiting; /* a part of `time`: for other threads or processes, or in an idle event loop */
    double blocked; /* the rest of `time` that was off the CPU */
    double suspended; /* for how long some call was at an await; no part of `time` */
} Amounts;

/* The calls of one function of analysis/operations.h. */
typedef struct {
    FunctionId function;
    int64_t count;
    double time;
} OperationUse;

/* Seconds. */
typedef struct {
    int64_t calls; /* summed over chains: a task can be in one chain, and later in another */
    int64_t most_calls; /* in one chain */
    double summed_time; /* over calls, which may have overlapped; NaN if unknown */
    FunctionId awaiter; /* the project's coroutine that awaited the owner most, or NO_FUNCTION */
    double awaiter_time;
} AwaitUse;

typedef struct {
    ChargeKind kind;
    FunctionId owner; /* NO_FUNCTION if none was on the stack */
    /* The library function that the owner called, or NO_FUNCTION for its own code. Without an owner
     * it is where the time was spent, and for an import the outermost module, if that is known. */
    FunctionId callee;
    Amounts amounts;
    int64_t calls; /* of `callee`, or else of `owner`; for an import, the modules that it ran */
    OperationUse operation; /* the heaviest, or one with a count of zero */
    AwaitUse awaits;
    bool runs_event_loop;
    size_t track; /* with `node`, the heaviest call path of `callee`, or else of `owner` */
    NodeId node;
    double node_time;
    double sampled_ticks;
} Charge;

/* What one thread adds to a charge. */
typedef struct {
    uint32_t charge;
    size_t track;
    bool in_worker;
    Amounts amounts;
} ChargePart;

typedef struct {
    uint32_t charge;
    uint32_t line; /* of the owner */
    double ticks;
} ChargeLine;

typedef struct {
    FunctionId program; /* see analysis/program.h; its package's functions are owners too */
    Charge *items;
    size_t count;
    size_t capacity;
    ChargePart *parts; /* in the order of the tracks */
    size_t part_count;
    size_t part_capacity;
    ChargeLine *lines;
    size_t line_count;
    size_t line_capacity;
} Charges;

/* Leaves out the waits of idle workers. Returns false when memory runs out; free it either way. */
bool charges_build(const Report *report, Charges *charges);
void charges_free(Charges *charges);

void amounts_add(Amounts *amounts, const Amounts *other);

/* These add up to the whole. */
typedef enum { PORTION_WORK, PORTION_WAITING, PORTION_SUSPENDED, PORTIONS } Portion;
Amounts amounts_portion(const Amounts *amounts, Portion portion);
