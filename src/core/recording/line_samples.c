#include "recording/line_samples.h"

#include <math.h>
#include <stdlib.h>

enum { STEPS_KEPT_AFTER_CUT = 2 }; /* a line, and the builtin that it is in */

/* With this many samples, a function's exact time counts as much as its samples do. */
#define TRUSTED_SAMPLES 10.0
/* A call takes some time even without a profiler. */
#define MOST_OVERHEAD_SHARE 0.9

static LineNodeId add_step(LineTree *samples, LineNodeId parent, LineStep step, int64_t *spare) {
    size_t before = samples->children.count;
    LineNodeId node = parent == NO_LINE_NODE
                          ? parent
                          : line_tree_child(samples, parent, step.function, step.line);
    *spare -= (int64_t)(samples->children.count - before);
    return node;
}

LineNodeId line_samples_place(LineTree *samples, LineStep *steps, size_t count, size_t known,
                              int64_t *spare, int64_t reserve) {
    LineNodeId node = known ? steps[known - 1].node : ROOT_LINE_NODE;
    size_t at = known;
    for (; at < count; at++) {
        LineNodeId child = *spare > 0
                               ? add_step(samples, node, steps[at], spare)
                               : line_tree_find(samples, node, steps[at].function, steps[at].line);
        if (child == NO_LINE_NODE) {
            break;
        }
        node = steps[at].node = child;
    }
    for (size_t rest = at; rest < count; rest++) {
        steps[rest].node = NO_LINE_NODE;
    }
    if (at == count || *spare > 0) {
        return at == count ? node : NO_LINE_NODE;
    }
    if (node == ROOT_LINE_NODE || samples->nodes[node].function != CUT_FUNCTION) {
        node = add_step(samples, node, (LineStep){.function = CUT_FUNCTION}, spare);
    }
    at = count - at > STEPS_KEPT_AFTER_CUT ? count - STEPS_KEPT_AFTER_CUT : at;
    for (; at < count && *spare > -reserve; at++) {
        node = add_step(samples, node, steps[at], spare);
    }
    return node;
}

typedef struct {
    double raw_ticks;
    double corrected_ticks;
    LineTally sampled;
} Totals;

static void add_exact(Totals *totals, FunctionId function, const Tally *tally) {
    if (function != CUT_FUNCTION) {
        totals[function].raw_ticks += tally->self_ticks;
        totals[function].corrected_ticks += tally_corrected_ticks(tally);
    }
}

/* The corrected ticks that a function's samples should add up to. With many samples that is its
 * exact time. With few it is not: most brief functions get no sample, and one that does stands for
 * the others too, so only the profiler's share comes off. */
static double target_ticks(const Totals *totals) {
    double kept = totals->raw_ticks > 0 ? totals->corrected_ticks / totals->raw_ticks : 1;
    double samples = (double)totals->sampled.samples;
    double trust = samples / (samples + TRUSTED_SAMPLES);
    return fmax(0, trust * totals->corrected_ticks + (1 - trust) * kept * totals->sampled.ticks);
}

/* What is too much comes first off the samples that may have met the profiler, then off all. */
static void correct_tally(LineTally *tally, const Totals *totals) {
    const LineTally *sampled = &totals->sampled;
    double target = target_ticks(totals);
    double removed =
        fmin(fmax(0, sampled->ticks - target), sampled->overhead_ticks * MOST_OVERHEAD_SHARE);
    double own = removed > 0 ? removed * tally->overhead_ticks / sampled->overhead_ticks : 0;
    double rest = sampled->ticks - removed;
    double corrected = rest > 0 ? (tally->ticks - own) * target / rest : 0;
    tally->ticks = fmax(tally->ticks, corrected);
    tally->overhead_ticks = fmin(tally->ticks, tally->ticks - corrected);
}

bool line_samples_correct(LineTree *samples, const Track *track, size_t function_count) {
    Totals *totals = calloc(function_count + 1, sizeof *totals);
    if (!totals) {
        return false;
    }
    double ticks = 0;
    for (size_t id = ROOT_NODE + 1; id < track->node_count; id++) {
        add_exact(totals, track->nodes[id].function, &track->nodes[id].tally);
        ticks += track->nodes[id].tally.self_ticks;
    }
    for (size_t at = 0; at < track->cut_count; at++) {
        add_exact(totals, track->cut_calls[at].callee, &track->cut_calls[at].tally);
    }
    double weight = 0;
    for (size_t id = ROOT_LINE_NODE + 1; id < samples->count; id++) {
        weight += samples->nodes[id].tally.ticks;
    }
    double scale = weight > 0 && ticks > 0 ? ticks / weight : 0;
    for (size_t id = ROOT_LINE_NODE + 1; id < samples->count; id++) {
        LineNode *node = &samples->nodes[id];
        node->tally.ticks *= scale;
        node->tally.overhead_ticks *= node->function == CUT_FUNCTION ? 0 : scale;
        if (node->function != CUT_FUNCTION) {
            line_tally_add(&totals[node->function].sampled, &node->tally);
        }
    }
    for (size_t id = ROOT_LINE_NODE + 1; id < samples->count; id++) {
        LineNode *node = &samples->nodes[id];
        if (node->function != CUT_FUNCTION) {
            correct_tally(&node->tally, &totals[node->function]);
        }
    }
    free(totals);
    return true;
}
