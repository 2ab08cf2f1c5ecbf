#include "analysis/evidence.h"

#include <stdlib.h>

#include "analysis/fold.h"
#include "analysis/program.h"
#include "base/array.h"
#include "model/line_table.h"

/* Shares of the finding's time. */
#define NOTABLE_CALLEE 0.3
#define NOTABLE_PART 0.12
#define NOTABLE_FIRST_PART 0.03
/* A caller holds the loop if a function ran this many times as often as it did. */
enum { MANY_TURNS = 10 };

/* Adds up times by a key. */
typedef struct {
    FindingPart *parts;
    size_t count;
    size_t capacity;
    KeyMap index;
    bool failed;
} Sums;

static void sums_add(Sums *sums, uint64_t key, FindingPart part) {
    uint64_t at = key_map_get(&sums->index, key);
    if (at < sums->count) {
        sums->parts[at].time += part.time;
    } else if (ARRAY_RESERVE(sums->parts, sums->capacity, sums->count + 1) &&
               key_map_set(&sums->index, key, sums->count)) {
        sums->parts[sums->count++] = part;
    } else {
        sums->failed = true;
    }
}

/* Stores the heaviest that are notable. Frees `sums`; returns false if it
 * failed.
 */
static bool sums_finish(Sums *sums, double whole, FindingPart *chosen, size_t *count) {
    for (*count = 0; *count < MOST_FINDING_PARTS && *count < sums->count; ++*count) {
        FindingPart *heaviest = &sums->parts[0];
        for (size_t at = 1; at < sums->count; at++) {
            heaviest = sums->parts[at].time > heaviest->time ? &sums->parts[at] : heaviest;
        }
        if (!(heaviest->time > (*count ? NOTABLE_PART : NOTABLE_FIRST_PART) * whole)) {
            break;
        }
        chosen[*count] = *heaviest;
        heaviest->time = 0;
    }
    free(sums->parts);
    key_map_free(&sums->index);
    return !sums->failed;
}

static bool add_lines(const Charges *charges, const double *times, Finding *finding) {
    Sums sums = {0};
    for (size_t at = 0; finding->kind != FINDING_SUSPENDED && at < charges->line_count; at++) {
        const ChargeLine *line = &charges->lines[at];
        const Charge *charge = &charges->items[line->charge];
        if (times[line->charge] > 0 && line->line) {
            double time = times[line->charge] * line->ticks / charge->sampled_ticks;
            sums_add(&sums, key_pair(charge->owner, line->line),
                     (FindingPart){charge->owner, line->line, time});
        }
    }
    return sums_finish(&sums, finding->time, finding->lines, &finding->line_count);
}

static bool add_packages(const Report *report, const Charges *charges, const double *times,
                         Finding *finding) {
    Sums sums = {0};
    for (size_t at = 0; at < charges->count; at++) {
        FunctionId callee = charges->items[at].callee;
        if (times[at] > 0 && callee != NO_FUNCTION) {
            sums_add(&sums, report->names.items[callee].package,
                     (FindingPart){callee, 0, times[at]});
        }
    }
    return sums_finish(&sums, finding->time, finding->packages, &finding->package_count);
}

static bool is_owner(const Report *report, const Charges *charges, FunctionId function) {
    return is_project_code(&report->names, function) ||
           program_includes(&report->names, charges->program, function);
}

static int64_t entries_of(const Report *report, FunctionId function) {
    const Row *row = table_find_row(&report->table, function);
    return row ? row->figures.calls : 0;
}

static FunctionId find_loop(const Report *report, const Charges *charges, const Finding *finding) {
    const Node *nodes = report->profile.tracks[finding->track].nodes;
    int64_t turns = 0;
    for (NodeId id = finding->node; id != ROOT_NODE; id = nodes[id].parent) {
        if (nodes[id].function == finding->function) {
            turns = nodes[id].tally.calls;
        } else if (turns && text_equals(names_of(&report->names, nodes[id].function),
                                        text_of("asyncio.events.Handle._run"))) {
            break; /* above a task is only what started the event loop */
        } else if (turns && is_owner(report, charges, nodes[id].function) &&
                   nodes[id].tally.calls <= turns / MANY_TURNS) {
            /* A caller with no calls is a frame that a forked process inherited. */
            return nodes[id].tally.calls && turns >= MANY_TURNS ? nodes[id].function : NO_FUNCTION;
        }
    }
    return NO_FUNCTION;
}

static bool add_loop(const Report *report, const Charges *charges, Finding *finding) {
    FunctionId loop = find_loop(report, charges, finding);
    if (loop == NO_FUNCTION) {
        return true;
    }
    finding->loop.function = loop;
    bool *eligible = calloc(report->names.count, sizeof *eligible);
    if (!eligible) {
        return false;
    }
    eligible[loop] = true;
    LineTable lines = {0};
    bool ok = derive_lines_to(&report->profile, NULL, &report->table, finding->function, eligible,
                              &lines);
    for (size_t at = 0; ok && at < lines.count; at++) {
        if (lines.rows[at].cumulative_time > finding->loop.time) {
            finding->loop =
                (FindingPart){loop, lines.rows[at].line, lines.rows[at].cumulative_time};
        }
    }
    line_table_free(&lines);
    free(eligible);
    return ok;
}

static void add_figures(const Charges *charges, const double *times, const Charge *heaviest,
                        Finding *finding) {
    for (size_t at = 0; at < charges->count; at++) {
        const Charge *charge = &charges->items[at];
        if (!(times[at] > 0)) {
            continue;
        }
        finding->calls = count_add(finding->calls, charge->calls);
        finding->function_time += charge->owner == heaviest->owner ? times[at] : 0;
        if (finding->kind == FINDING_REPEATED) {
            finding->operation.function = charge->operation.function;
            finding->operation.count = count_add(finding->operation.count, charge->operation.count);
            finding->operation.time += charge->operation.time;
        }
        if (finding->in_project && charge->callee != NO_FUNCTION &&
            times[at] > finding->callee_time && times[at] >= NOTABLE_CALLEE * finding->time) {
            finding->callee = charge->callee;
            finding->callee_time = times[at];
            finding->callee_calls = charge->calls;
        }
    }
}

/* The call tree has the exact count, but not of a callee that ran as a task of its own. */
static int64_t awaited_calls(const Charge *charge) {
    const AwaitUse *use = &charge->awaits;
    return !charge->calls                    ? use->calls
           : charge->calls > use->most_calls ? charge->calls
                                             : use->most_calls;
}

bool evidence_add(const Report *report, const Charges *charges, const double *times,
                  Finding *finding) {
    size_t heaviest = 0;
    for (size_t at = 1; at < charges->count; at++) {
        heaviest = times[at] > times[heaviest] ? at : heaviest;
    }
    const Charge *charge = &charges->items[heaviest];
    if (!(times[heaviest] > 0)) {
        return true;
    }
    finding->in_project = charge->owner != NO_FUNCTION;
    finding->function = finding->in_project ? charge->owner : charge->callee;
    finding->callee = finding->loop.function = NO_FUNCTION;
    finding->track = charge->track;
    finding->node = charge->node;
    add_figures(charges, times, charge, finding);
    switch (finding->kind) {
    case FINDING_IMPORTS:
    case FINDING_LIBRARY:
        return add_lines(charges, times, finding) && add_packages(report, charges, times, finding);
    case FINDING_COLLECTOR:
        return add_lines(charges, times, finding);
    case FINDING_SUSPENDED:
        finding->awaits = charge->awaits;
        finding->calls = awaited_calls(charge);
        break;
    case FINDING_OWN_TIME:
    case FINDING_REPEATED:
        finding->calls = finding->in_project ? entries_of(report, charge->owner) : finding->calls;
        break;
    default:
        break;
    }
    return add_lines(charges, times, finding) &&
           (!finding->in_project || add_loop(report, charges, finding));
}
