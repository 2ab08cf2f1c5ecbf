#include "analysis/findings.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/waits.h"
#include "base/array.h"
#include "base/order.h"

#define NOTABLE_SHARE 0.1
/* Seconds. The scheduler can keep any thread off the CPU for less. */
#define LEAST_TIME 0.01

enum { KINDS = FINDING_ON_CPU + 1 };

typedef struct {
    Finding finding;
    double heaviest_path; /* the time of `finding.node` */
    size_t last_track;
    double time_in_last_track;
    double unexplained; /* the most by which one thread's part exceeds the work of all others */
    bool in_main_thread;
} Candidate;

typedef struct {
    const Report *report;
    WaitSite **sites; /* by track */
    double *work; /* by track: its time, less its waits for others */
    double all_work;
    double longest_track;
    /* Of the main thread, or of several the one that worked least. Both are zero without one. */
    double main_cpu_time;
    double main_work;
    Candidate *candidates;
    size_t count;
    size_t capacity;
    KeyMap index[KINDS]; /* by function and callee */
} Finder;

static bool survey_tracks(Finder *finder) {
    const Profile *profile = &finder->report->profile;
    bool has_main = false;
    for (size_t at = 0; at < profile->track_count; at++) {
        const Track *track = &profile->tracks[at];
        finder->sites[at] = waits_find_sites(track, profile, &finder->report->names);
        if (!finder->sites[at]) {
            return false;
        }
        double time = profile_track_time(profile, track);
        finder->work[at] =
            time - waits_for_others(track, finder->sites[at]) * profile->seconds_per_tick;
        finder->all_work += finder->work[at];
        finder->longest_track = fmax(finder->longest_track, time);
        if (!finder->sites[at][ROOT_NODE].in_worker &&
            (!has_main || finder->work[at] < finder->main_work)) {
            has_main = true;
            finder->main_cpu_time = time - waits_in_all(track) * profile->seconds_per_tick;
            finder->main_work = finder->work[at];
        }
    }
    return true;
}

/* Returns NULL when memory runs out. */
static Candidate *candidate_for(Finder *finder, const Finding *part) {
    uint64_t key = key_pair(part->function, part->callee);
    uint64_t at = key_map_get(&finder->index[part->kind], key);
    if (at == KEY_MAP_ABSENT) {
        at = finder->count;
        if (!ARRAY_RESERVE(finder->candidates, finder->capacity, at + 1) ||
            !key_map_set(&finder->index[part->kind], key, at)) {
            return NULL;
        }
        finder->candidates[finder->count++] =
            (Candidate){.finding = {.kind = part->kind,
                                    .function = part->function,
                                    .in_project = part->in_project,
                                    .callee = part->callee},
                        .heaviest_path = -1,
                        .last_track = SIZE_MAX};
    }
    return &finder->candidates[at];
}

/* `part` is about one call path. */
static bool add_part(Finder *finder, const Finding *part) {
    Candidate *candidate = candidate_for(finder, part);
    if (!candidate) {
        return false;
    }
    Finding *finding = &candidate->finding;
    finding->time += part->time;
    finding->calls = count_add(finding->calls, part->calls);
    if (part->time > candidate->heaviest_path) {
        candidate->heaviest_path = part->time;
        finding->track = part->track;
        finding->node = part->node;
    }
    if (candidate->last_track != part->track) {
        candidate->last_track = part->track;
        candidate->time_in_last_track = 0;
        finding->threads++;
    }
    candidate->time_in_last_track += part->time;
    double others_work = finder->all_work - finder->work[part->track];
    candidate->unexplained =
        fmax(candidate->unexplained, candidate->time_in_last_track - others_work);
    candidate->in_main_thread |= !finder->sites[part->track][part->node].in_worker;
    return true;
}

/* Adds each node's ticks, by kind, to the node that answers for them. */
static void gather(const Track *track, const WaitSite *sites, double (*ticks)[KINDS]) {
    for (NodeId id = ROOT_NODE + 1; id < track->node_count; id++) {
        const Tally *tally = &track->nodes[id].tally;
        const WaitSite *site = &sites[id];
        if (track->nodes[id].function == CUT_FUNCTION) {
            continue; /* whose time it was is not known */
        }
        FindingKind kind = site->awaits_others ? FINDING_AWAITS_OTHERS : FINDING_BLOCKED;
        ticks[site->call][kind] += tally->blocked_ticks;
        ticks[site->owner == ROOT_NODE ? id : site->owner][FINDING_ON_CPU] +=
            tally_corrected_ticks(tally) - tally->blocked_ticks;
    }
}

static bool add_track(Finder *finder, size_t index) {
    const Profile *profile = &finder->report->profile;
    const Track *track = &profile->tracks[index];
    double (*ticks)[KINDS] = calloc(track->node_count, sizeof *ticks);
    bool ok = ticks != NULL;
    if (ok) {
        gather(track, finder->sites[index], ticks);
    }
    for (NodeId id = ROOT_NODE + 1; ok && id < track->node_count; id++) {
        const Node *node = &track->nodes[id];
        const WaitSite *site = &finder->sites[index][id];
        bool is_callee = site->owner != id && site->owner != ROOT_NODE;
        bool is_idle = site->in_worker && site->owner == ROOT_NODE;
        for (int kind = 0; ok && kind < KINDS; kind++) {
            if (ticks[id][kind] > 0 && !(is_idle && kind == FINDING_AWAITS_OTHERS)) {
                Finding part = {.kind = (FindingKind)kind,
                                .function = track->nodes[is_callee ? site->owner : id].function,
                                .in_project = site->owner != ROOT_NODE,
                                .callee = is_callee ? node->function : NO_FUNCTION,
                                .track = index,
                                .node = id,
                                .time = ticks[id][kind] * profile->seconds_per_tick,
                                .calls = node->tally.calls};
                ok = add_part(finder, &part);
            }
        }
    }
    free(ticks);
    return ok;
}

enum { EXPLAINS_THE_RUN, MAIN_AWAITS_OTHERS, WORKER_AWAITS_OTHERS };

static Ranked rank_of(const Finder *finder, uint32_t index, double least) {
    const Candidate *candidate = &finder->candidates[index];
    const Finding *finding = &candidate->finding;
    if (finding->kind == FINDING_AWAITS_OTHERS) {
        uint64_t group = candidate->in_main_thread ? MAIN_AWAITS_OTHERS : WORKER_AWAITS_OTHERS;
        return candidate->unexplained >= least
                   ? (Ranked){EXPLAINS_THE_RUN, candidate->unexplained, index}
                   : (Ranked){group, finding->time, index};
    }
    double weight = finding->time;
    if (finding->kind == FINDING_BLOCKED && !candidate->in_main_thread) {
        double pause = finder->longest_track - finder->main_cpu_time;
        double own_waits = finder->main_work - finder->main_cpu_time;
        weight = fmin(weight, pause * (double)finding->threads - own_waits);
    }
    return (Ranked){EXPLAINS_THE_RUN, weight, index};
}

static bool choose(const Finder *finder, Findings *findings) {
    Ranked *ranked = calloc(finder->count + 1, sizeof *ranked);
    if (!ranked) {
        return false;
    }
    double least = fmax(LEAST_TIME, NOTABLE_SHARE * finder->longest_track);
    size_t count = 0;
    for (uint32_t at = 0; at < finder->count; at++) {
        if (finder->candidates[at].finding.time >= least) {
            ranked[count++] = rank_of(finder, at, least);
        }
    }
    rank(ranked, count);
    /* The main thread's wait always has a place. */
    for (size_t at = MOST_FINDINGS; at < count; at++) {
        if (ranked[at].group == MAIN_AWAITS_OTHERS && ranked[at - 1].group == EXPLAINS_THE_RUN) {
            ranked[MOST_FINDINGS - 1] = ranked[at];
        }
    }
    bool blocks = false;
    for (size_t at = 0; at < count && at < MOST_FINDINGS; at++) {
        findings->items[findings->count++] = finder->candidates[ranked[at].id].finding;
        blocks |= findings->items[at].kind != FINDING_ON_CPU;
    }
    findings->count = blocks ? findings->count : 0;
    free(ranked);
    return true;
}

bool findings_build(const Report *report, Findings *findings) {
    findings->count = 0;
    if (!report->blocking_measured) {
        return true;
    }
    size_t tracks = report->profile.track_count;
    Finder finder = {.report = report,
                     .sites = (WaitSite **)calloc(tracks, sizeof(WaitSite *)),
                     .work = calloc(tracks, sizeof(double))};
    bool ok = finder.sites && finder.work && survey_tracks(&finder);
    for (size_t at = 0; ok && at < tracks; at++) {
        ok = add_track(&finder, at);
    }
    ok = ok && choose(&finder, findings);
    for (size_t at = 0; finder.sites && at < tracks; at++) {
        free(finder.sites[at]);
    }
    for (size_t kind = 0; kind < KINDS; kind++) {
        key_map_free(&finder.index[kind]);
    }
    free((void *)finder.sites);
    free(finder.work);
    free(finder.candidates);
    return ok;
}

const char *finding_kind_name(FindingKind kind) {
    static const char *const NAMES[KINDS] = {"blocked", "awaits_others", "on_cpu"};
    return NAMES[kind];
}
