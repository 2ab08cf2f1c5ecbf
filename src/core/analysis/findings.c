#include "analysis/findings.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/evidence.h"
#include "analysis/holdups.h"
#include "analysis/operations.h"
#include "base/array.h"
#include "base/order.h"

#define NOTABLE_SHARE 0.05
/* Seconds. The scheduler can keep any thread off the CPU for less. */
#define LEAST_WAIT 0.01
/* Work on a busy machine is off the CPU too, but seldom for this much of its time. */
#define MOSTLY_BLOCKED 0.9
enum { MANY_OPERATIONS = 10 };
#define NO_CANDIDATE UINT32_MAX

typedef struct {
    FindingKind kind;
    FunctionId subject; /* the library function that it is about, or NO_FUNCTION */
    Amounts amounts;
    size_t threads;
    size_t processes;
    size_t last_track;
    Amounts in_last_track;
    double unexplained; /* the most by which one thread's wait exceeds what accounts for it */
    bool in_main_thread;
    bool in_main_process;
    bool in_project;
    bool is_beside_tasks;
} Candidate;

/* The candidates that a charge adds to, by Portion. */
typedef uint32_t Targets[PORTIONS];

typedef struct {
    const Report *report;
    Charges charges;
    Targets *targets;
    Holdups holdups;
    Candidate *candidates;
    size_t count;
    size_t capacity;
    KeyMap index[FINDING_KINDS];
    bool failed;
} Finder;

static double least_time(const Finder *finder, FindingKind kind) {
    bool is_wait =
        kind == FINDING_BLOCKED || kind == FINDING_AWAITS_OTHERS || kind == FINDING_SUSPENDED;
    return fmax(is_wait ? LEAST_WAIT : 0, NOTABLE_SHARE * finder->report->run_time);
}

static uint32_t candidate_for(Finder *finder, FindingKind kind, FunctionId owner,
                              FunctionId subject) {
    uint64_t key = key_pair(owner, subject);
    uint64_t at = key_map_get(&finder->index[kind], key);
    if (at != KEY_MAP_ABSENT) {
        return (uint32_t)at;
    }
    if (!ARRAY_RESERVE(finder->candidates, finder->capacity, finder->count + 1) ||
        !key_map_set(&finder->index[kind], key, finder->count)) {
        finder->failed = true;
        return NO_CANDIDATE;
    }
    finder->candidates[finder->count] = (Candidate){.kind = kind,
                                                    .last_track = SIZE_MAX,
                                                    .in_project = owner != NO_FUNCTION,
                                                    .subject = subject};
    return (uint32_t)finder->count++;
}

static bool is_repeated_work(const Finder *finder, const Charge *charge) {
    const OperationUse *use = &charge->operation;
    return use->count >= MANY_OPERATIONS &&
           charge->amounts.time >= least_time(finder, FINDING_REPEATED) / 2 &&
           use->time >= operation_of(&finder->report->names, use->function)->least_share *
                            charge->amounts.time;
}

/* The likes of `sum` wait for nothing but a core or the GIL, as their caller's own code does. */
static bool can_block(const Names *names, FunctionId callee) {
    return callee != NO_FUNCTION &&
           (!text_equals(names_text(names, names->items[callee].module), text_of("builtins")) ||
            text_equals(names_of(names, callee), text_of("input")) ||
            text_equals(names_of(names, callee), text_of("print")));
}

static uint32_t candidate_for_work(Finder *finder, const Charge *charge) {
    double time = charge->amounts.time - charge->amounts.waiting;
    if (charge->kind != CHARGE_WORK) {
        FindingKind kind = charge->kind == CHARGE_IMPORT ? FINDING_IMPORTS : FINDING_COLLECTOR;
        return candidate_for(finder, kind, NO_FUNCTION, NO_FUNCTION);
    }
    if (is_repeated_work(finder, charge)) {
        return candidate_for(finder, FINDING_REPEATED, charge->owner, charge->operation.function);
    }
    if (can_block(&finder->report->names, charge->callee) &&
        charge->amounts.blocked >= MOSTLY_BLOCKED * time &&
        time >= least_time(finder, FINDING_BLOCKED)) {
        return candidate_for(finder, FINDING_BLOCKED, charge->owner, charge->callee);
    }
    if (charge->owner != NO_FUNCTION) {
        return candidate_for(finder, FINDING_OWN_TIME, charge->owner, NO_FUNCTION);
    }
    return time >= 2 * least_time(finder, FINDING_OWN_TIME)
               ? candidate_for(finder, FINDING_OWN_TIME, NO_FUNCTION, charge->callee)
               : candidate_for(finder, FINDING_LIBRARY, NO_FUNCTION, NO_FUNCTION);
}

static void assign(Finder *finder, const Charge *charge, Targets targets) {
    targets[PORTION_WORK] = candidate_for_work(finder, charge);
    targets[PORTION_WAITING] = targets[PORTION_SUSPENDED] = NO_CANDIDATE;
    if (charge->amounts.waiting > 0) {
        targets[PORTION_WAITING] =
            charge->kind != CHARGE_WORK || is_repeated_work(finder, charge)
                ? targets[PORTION_WORK]
                : candidate_for(finder, FINDING_AWAITS_OTHERS, charge->owner, charge->callee);
    }
    if (charge->amounts.suspended > 0 && charge->owner != NO_FUNCTION) {
        targets[PORTION_SUSPENDED] =
            candidate_for(finder, FINDING_SUSPENDED, charge->owner, charge->callee);
    }
}

static void add_part(Finder *finder, Candidate *candidate, const ChargePart *part,
                     const Amounts *amounts) {
    const Track *tracks = finder->report->profile.tracks;
    const Holdups *holdups = &finder->holdups;
    const ThreadTimes *thread = &holdups->threads[part->track];
    uint64_t process = process_key(&tracks[part->track]);
    if (candidate->last_track != part->track) {
        candidate->processes +=
            !candidate->threads || process_key(&tracks[candidate->last_track]) != process;
        candidate->threads++;
        candidate->last_track = part->track;
        candidate->in_last_track = (Amounts){0};
    }
    amounts_add(&candidate->amounts, amounts);
    amounts_add(&candidate->in_last_track, amounts);
    const Charge *charge = &finder->charges.items[part->charge];
    bool awaits_explain_it =
        candidate->kind == FINDING_AWAITS_OTHERS && thread->has_awaits && charge->runs_event_loop;
    if (!awaits_explain_it) {
        double holdup = holdup_by_wait(holdups, part->track, charge, &candidate->in_last_track);
        candidate->unexplained = fmax(candidate->unexplained, holdup);
    }
    candidate->is_beside_tasks =
        candidate->kind == FINDING_SUSPENDED && waits_beside_tasks(finder->report, charge);
    candidate->in_main_thread |= thread == holdups->main;
    candidate->in_main_process |=
        !holdups->main || process == process_key(&tracks[holdups->main - holdups->threads]);
}

static void gather(Finder *finder) {
    const Charges *charges = &finder->charges;
    for (size_t at = 0; at < charges->count; at++) {
        assign(finder, &charges->items[at], finder->targets[at]);
    }
    for (size_t at = 0; !finder->failed && at < charges->part_count; at++) {
        const ChargePart *part = &charges->parts[at];
        for (Portion portion = 0; portion < PORTIONS; portion++) {
            uint32_t target = finder->targets[part->charge][portion];
            Amounts amounts = amounts_portion(&part->amounts, portion);
            if (target != NO_CANDIDATE && amounts.time + amounts.suspended > 0) {
                add_part(finder, &finder->candidates[target], part, &amounts);
            }
        }
    }
}

static bool may_be_unnamed_wait(const Report *report, const Candidate *candidate) {
    if (candidate->kind == FINDING_BLOCKED) {
        return may_read_child(report, candidate->subject);
    }
    return candidate->kind == FINDING_OWN_TIME && candidate->in_project &&
           candidate->amounts.blocked >= MOSTLY_BLOCKED * candidate->amounts.time;
}

static double weight_of(const Finder *finder, const Candidate *candidate) {
    const Holdups *holdups = &finder->holdups;
    const Amounts *amounts = &candidate->amounts;
    double blocked = amounts->blocked;
    if (may_be_unnamed_wait(finder->report, candidate)) {
        blocked =
            holdup_by_unnamed_wait(holdups, candidate->threads, candidate->in_main_thread, amounts);
    }
    if (!candidate->in_main_thread) {
        blocked = holdup_by_workers(holdups, candidate->threads, candidate->subject, blocked);
    }
    return amounts->time - amounts->waiting - amounts->blocked + blocked + candidate->unexplained;
}

enum { EXPLAINS_THE_RUN, PROJECTS_HEAVIEST, MAIN_AWAITS_OTHERS, BESIDE_THE_RUN, NOT_NOTABLE };

static Ranked rank_of(const Finder *finder, uint32_t index) {
    const Candidate *candidate = &finder->candidates[index];
    double least = least_time(finder, candidate->kind);
    double weight = weight_of(finder, candidate);
    if (weight >= least && weight > 0) {
        return (Ranked){EXPLAINS_THE_RUN, weight, index};
    }
    double time =
        candidate->is_beside_tasks ? candidate->amounts.suspended : candidate->amounts.time;
    bool notable = time >= 2 * least && time > 0;
    bool main_awaits = candidate->kind == FINDING_AWAITS_OTHERS && candidate->in_main_thread;
    return (Ranked){!notable      ? NOT_NOTABLE
                    : main_awaits ? MAIN_AWAITS_OTHERS
                                  : BESIDE_THE_RUN,
                    time, index};
}

/* A wait that no code of the project asked for, as a server's for requests, is no cause of what
 * the project did. */
static void demote_waits_of_libraries(const Finder *finder, Ranked *ranked) {
    bool project_explains = false;
    for (size_t at = 0; at < finder->count; at++) {
        project_explains |=
            finder->candidates[at].in_project && ranked[at].group == EXPLAINS_THE_RUN;
    }
    for (size_t at = 0; project_explains && at < finder->count; at++) {
        const Candidate *candidate = &finder->candidates[at];
        if (!candidate->in_project && candidate->kind == FINDING_AWAITS_OTHERS &&
            ranked[at].group == EXPLAINS_THE_RUN) {
            ranked[at].group = BESIDE_THE_RUN;
        }
    }
}

/* Where nothing of the project is notable, its heaviest function shows how little that was. */
static void admit_projects_heaviest(const Finder *finder, Ranked *ranked) {
    Ranked *heaviest = NULL;
    for (size_t at = 0; at < finder->count; at++) {
        const Candidate *candidate = &finder->candidates[at];
        if (!candidate->in_project) {
            continue;
        }
        if (ranked[at].group == EXPLAINS_THE_RUN) {
            return;
        }
        if (candidate->kind == FINDING_OWN_TIME &&
            ranked[at].value > (heaviest ? heaviest->value : 0)) {
            heaviest = &ranked[at];
        }
    }
    if (heaviest) {
        heaviest->group = PROJECTS_HEAVIEST;
    }
}

static bool describe(const Finder *finder, uint32_t index, Finding *finding) {
    const Candidate *candidate = &finder->candidates[index];
    const Amounts *amounts = &candidate->amounts;
    *finding = (Finding){.kind = candidate->kind,
                         .time = amounts->time + amounts->suspended,
                         .blocked_time = amounts->blocked + amounts->waiting,
                         .threads = candidate->threads,
                         .processes = candidate->processes,
                         .in_main_process = candidate->in_main_process};
    double *times = calloc(finder->charges.count + 1, sizeof *times);
    for (size_t at = 0; times && at < finder->charges.count; at++) {
        for (Portion portion = 0; portion < PORTIONS; portion++) {
            Amounts part = amounts_portion(&finder->charges.items[at].amounts, portion);
            times[at] += finder->targets[at][portion] == index ? part.time + part.suspended : 0;
        }
    }
    bool ok = times && evidence_add(finder->report, &finder->charges, times, finding);
    free(times);
    return ok;
}

static bool choose(const Finder *finder, Findings *findings) {
    Ranked *ranked = calloc(finder->count + 1, sizeof *ranked);
    if (!ranked) {
        return false;
    }
    for (uint32_t at = 0; at < finder->count; at++) {
        ranked[at] = rank_of(finder, at);
    }
    demote_waits_of_libraries(finder, ranked);
    admit_projects_heaviest(finder, ranked);
    rank(ranked, finder->count);
    const ThreadTimes *main = finder->holdups.main;
    bool ok = true;
    for (size_t at = 0; ok && at < finder->count && findings->count < MOST_FINDINGS &&
                        ranked[at].group != NOT_NOTABLE;
         at++) {
        const Candidate *candidate = &finder->candidates[ranked[at].id];
        bool repeats_awaits = ranked[at].group == MAIN_AWAITS_OTHERS && main->has_awaits &&
                              candidate->amounts.waiting <= main->idle_loop_time;
        Finding *finding = &findings->items[findings->count];
        ok = repeats_awaits || describe(finder, ranked[at].id, finding);
        findings->count += ok && !repeats_awaits && finding->node != ROOT_NODE;
    }
    free(ranked);
    return ok;
}

bool findings_build(const Report *report, Findings *findings) {
    *findings = (Findings){.program = NO_FUNCTION};
    if (report->profile.stackless.row_count) {
        return true;
    }
    Finder finder = {.report = report};
    bool ok = charges_build(report, &finder.charges);
    finder.targets = calloc(finder.charges.count + 1, sizeof *finder.targets);
    ok = ok && finder.targets && holdups_survey(report, &finder.charges, &finder.holdups);
    if (ok) {
        gather(&finder);
        findings->program = finder.charges.program;
        ok = !finder.failed && choose(&finder, findings);
    }
    for (size_t kind = 0; kind < FINDING_KINDS; kind++) {
        key_map_free(&finder.index[kind]);
    }
    charges_free(&finder.charges);
    free(finder.targets);
    holdups_free(&finder.holdups);
    free(finder.candidates);
    return ok;
}

const char *finding_kind_name(FindingKind kind) {
    static const char *const NAMES[FINDING_KINDS] = {"own_time",      "repeated",  "blocked",
                                                     "awaits_others", "suspended", "imports",
                                                     "collector",     "library"};
    return NAMES[kind];
}
