#include "recording/correction.h"

#include <math.h>

static void add_entry_costs(Track *track, const Functions *functions, const Costs *costs) {
    for (size_t id = ROOT_NODE + 1; id < track->node_count; id++) {
        Node *node = &track->nodes[id];
        if (node->function == CUT_FUNCTION) {
            continue;
        }
        EntryCost call = cost_of_entry(costs, functions, node->function, false);
        EntryCost resume = cost_of_entry(costs, functions, node->function, true);
        double calls = (double)node->tally.calls;
        double resumes = (double)node->tally.resumes;
        node->tally.overhead_ticks += calls * call.callee + resumes * resume.callee;
        if (node->parent != ROOT_NODE) {
            track->nodes[node->parent].tally.overhead_ticks +=
                calls * call.caller + resumes * resume.caller;
        }
    }
}

/* The overhead that can be taken from `ticks`, given an estimate. */
static double bounded(const Costs *costs, double estimate, double ticks) {
    return costs->may_exceed_time ? estimate
                                  : fmax(0, fmin(estimate, ticks * (1 - costs->least_share)));
}

/* The profiler costs nothing while the thread is off the CPU. */
static void finish_tally(Tally *tally, const Costs *costs) {
    tally->overhead_ticks =
        bounded(costs, tally->overhead_ticks, tally->self_ticks - tally->blocked_ticks);
}

/* Makes the overhead of the cut leaves add up to that of the calls that they stand for. */
static void correct_cut_leaves(Track *track, const Costs *costs, double scale, double overhead) {
    double left_ticks = 0;
    for (size_t id = ROOT_NODE + 1; id < track->node_count; id++) {
        Tally *tally = &track->nodes[id].tally;
        if (track->nodes[id].function == CUT_FUNCTION) {
            tally->overhead_ticks *= scale;
            finish_tally(tally, costs);
            overhead -= tally->overhead_ticks;
            left_ticks += tally_corrected_ticks(tally);
        }
    }
    for (size_t id = ROOT_NODE + 1; overhead > 0 && left_ticks > 0 && id < track->node_count;
         id++) {
        Tally *tally = &track->nodes[id].tally;
        if (track->nodes[id].function == CUT_FUNCTION) {
            tally->overhead_ticks += tally_corrected_ticks(tally) * fmin(1, overhead / left_ticks);
        }
    }
}

/* Below a cut it is not known whose time a total holds, so the overhead booked for callees is
 * scaled as it was for all cut calls together. */
static void correct_cut_calls(Track *track, const Costs *costs) {
    double booked = 0;
    double final = 0;
    for (size_t at = 0; at < track->cut_count; at++) {
        CutCalls *cut = &track->cut_calls[at];
        booked += cut->tally.overhead_ticks;
        cut->total_overhead_ticks -= cut->tally.overhead_ticks;
        finish_tally(&cut->tally, costs);
        final += cut->tally.overhead_ticks;
    }
    double scale = booked > 0 ? final / booked : 0;
    for (size_t at = 0; at < track->cut_count; at++) {
        CutCalls *cut = &track->cut_calls[at];
        cut->total_overhead_ticks =
            cut->tally.overhead_ticks + bounded(costs, cut->total_overhead_ticks * scale,
                                                cut->total_ticks - cut->tally.self_ticks);
    }
    correct_cut_leaves(track, costs, scale, final);
}

void correct_track(Track *track, const Functions *functions, const Costs *costs) {
    add_entry_costs(track, functions, costs);
    for (size_t id = ROOT_NODE + 1; id < track->node_count; id++) {
        if (track->nodes[id].function != CUT_FUNCTION) {
            finish_tally(&track->nodes[id].tally, costs);
        }
    }
    correct_cut_calls(track, costs);
}
