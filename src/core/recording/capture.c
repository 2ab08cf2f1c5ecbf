#include "recording/capture.h"

#include <math.h>

#include "recording/correction.h"
#include "recording/line_samples.h"

/* A user's timer can run backwards, so sums of differences are signed. */
static double signed_ticks(uint64_t ticks) {
    return (double)(int64_t)ticks;
}

static double ticks_of_parts(uint64_t parts) {
    return (double)parts / PARTS_PER_TICK;
}

static bool copy_nodes(const Recording *recording, Track *track) {
    const LiveTree *tree = &recording->tree;
    for (size_t id = ROOT_NODE + 1; id < tree->count; id++) {
        const LiveNode *node = &tree->nodes[id];
        if (track_append_node(track, node->parent, node->function) == NO_NODE) {
            return false;
        }
        track->nodes[id].tally = (Tally){
            (int64_t)node->calls,           (int64_t)node->resumes,
            signed_ticks(node->self_ticks), ticks_of_parts(node->overhead_parts),
            signed_ticks(node->wait_ticks), (double)recording_blocked_ticks(recording, (NodeId)id)};
    }
    return true;
}

static bool copy_cut_calls(Overflow *overflow, Track *track) {
    overflow_settle(overflow);
    for (size_t at = 0; at < overflow->entry_count; at++) {
        const OverflowEntry *entry = &overflow->entries[at];
        CutCalls calls = {entry->caller,
                          entry->callee,
                          entry->outermost,
                          {(int64_t)entry->calls, (int64_t)entry->resumes,
                           signed_ticks(entry->self_ticks), ticks_of_parts(entry->overhead_parts),
                           signed_ticks(entry->wait_ticks), (double)entry->blocked_ticks},
                          signed_ticks(entry->total_ticks),
                          ticks_of_parts(entry->total_overhead_parts),
                          (double)entry->total_blocked_ticks,
                          entry->outer_caller};
        if (!track_append_cut_calls(track, calls)) {
            return false;
        }
    }
    return true;
}

static FunctionId import_function(Capture *capture, const Functions *recorded, FunctionId id) {
    Functions *functions = &capture->profile->functions;
    if (!capture->bare_builtins || !function_is_builtin(recorded, id) ||
        function_is_collector(recorded, id)) {
        return functions_import(functions, recorded, id);
    }
    const char *name = function_qualified_name(recorded, id).bytes;
    const char *dot = strrchr(name, '.');
    return functions_intern(functions, text_of(""), 0, text_of(dot ? dot + 1 : name),
                            function_name(recorded, id));
}

static bool rename_function(Capture *capture, const Functions *recorded, FunctionId *function) {
    if (*function >= CUT_FUNCTION) {
        return true;
    }
    FunctionId id = (FunctionId)key_map_get(&capture->renamed, *function);
    if (id == NO_FUNCTION) {
        id = import_function(capture, recorded, *function);
        if (id == NO_FUNCTION || !key_map_set(&capture->renamed, *function, id)) {
            return false;
        }
    }
    *function = id;
    return true;
}

/* Whole numbers make a small file. Counter ticks are rounded to nanoseconds; the ticks of a
 * user's timer may be coarse, so there a fraction of one is kept. */
static double scaled(const Capture *capture, double ticks) {
    return capture->profile->seconds_per_tick > NANOSECOND ? ticks * capture->tick_scale
                                                           : rint(ticks * capture->tick_scale);
}

static void scale_tally(const Capture *capture, Tally *tally) {
    tally->self_ticks = scaled(capture, tally->self_ticks);
    tally->overhead_ticks = scaled(capture, tally->overhead_ticks);
    tally->wait_ticks = scaled(capture, tally->wait_ticks);
    tally->blocked_ticks =
        fmax(0, fmin(scaled(capture, tally->blocked_ticks), tally_corrected_ticks(tally)));
}

static bool convert_to_profile(Capture *capture, const Functions *recorded, Track *track) {
    bool ok = true;
    for (size_t id = ROOT_NODE + 1; ok && id < track->node_count; id++) {
        scale_tally(capture, &track->nodes[id].tally);
        ok = rename_function(capture, recorded, &track->nodes[id].function);
    }
    for (size_t at = 0; ok && at < track->cut_count; at++) {
        CutCalls *calls = &track->cut_calls[at];
        double callee_ticks = calls->total_ticks - calls->tally.self_ticks;
        double callee_overhead = calls->total_overhead_ticks - calls->tally.overhead_ticks;
        scale_tally(capture, &calls->tally);
        calls->total_ticks = calls->tally.self_ticks + scaled(capture, callee_ticks);
        calls->total_overhead_ticks =
            calls->tally.overhead_ticks + scaled(capture, callee_overhead);
        calls->total_blocked_ticks =
            fmax(0, fmin(scaled(capture, calls->total_blocked_ticks),
                         calls->total_ticks - calls->total_overhead_ticks));
        ok = rename_function(capture, recorded, &calls->caller) &&
             rename_function(capture, recorded, &calls->callee) &&
             rename_function(capture, recorded, &calls->outer_caller);
    }
    return ok;
}

static bool convert_awaits(Capture *capture, const Functions *recorded, AwaitTree *tree) {
    AwaitTree converted = {0};
    bool ok = true;
    for (size_t id = ROOT_AWAIT + 1; ok && id < tree->count; id++) {
        AwaitTally *tally = &tree->nodes[id].tally;
        tally->ticks = scaled(capture, tally->ticks);
        tally->summed_ticks = scaled(capture, tally->summed_ticks);
        tally->own_ticks = scaled(capture, tally->own_ticks);
        ok = rename_function(capture, recorded, &tree->nodes[id].function);
    }
    ok = ok && await_tree_add(&converted, tree, NULL, 1);
    await_tree_free(tree);
    *tree = converted;
    return ok;
}

/* Waits that are still open end at the last advance. */
static bool copy_awaits(Capture *capture, Recording *recording, Track *track) {
    const Functions *recorded = recording->rules->functions;
    uint64_t now = recording->tree.last_ticks;
    return suspensions_copy(&recording->suspensions, now, track) &&
           tasks_copy(&recording->tasks, now, &track->awaits.chains) &&
           convert_awaits(capture, recorded, &track->awaits.chains) &&
           convert_awaits(capture, recorded, &track->awaits.functions) &&
           (!recording->tasks.incomplete ||
            profile_add_fact(capture->profile, text_of("warning"),
                             text_of("Some chains of awaits were too many or too long to keep.")));
}

/* Calls that are still open end at the last advance. */
static bool copy_timeline(Capture *capture, const Recording *recording, Track *track) {
    const EventLog *log = &recording->log;
    LoggedEvent end = {recording->tree.last_ticks, NO_FUNCTION, TIMELINE_LEAVE};
    double latest = 0;
    for (size_t at = 0; at < log->count + log->open; at++) {
        LoggedEvent event = at < log->count ? log->events[at] : end;
        latest = fmax(latest, scaled(capture, signed_ticks(event.ticks - capture->origin_ticks)));
        if (!rename_function(capture, recording->rules->functions, &event.function) ||
            !track_append_event(track, (TimelineEvent){latest, event.function, event.kind})) {
            return false;
        }
    }
    track->dropped_calls = log->dropped_calls;
    track->filtered_calls = log->filtered_calls;
    return true;
}

bool capture_recording(Capture *capture, Recording *recording, Track *track) {
    const RecordingRules *rules = recording->rules;
    size_t most_functions = recording->tree.count < rules->functions->count
                                ? recording->tree.count
                                : rules->functions->count;
    if (!functions_reserve(&capture->profile->functions, most_functions) ||
        !key_map_reserve(&capture->renamed, most_functions) || !copy_nodes(recording, track) ||
        !copy_cut_calls(&recording->overflow, track) || !copy_awaits(capture, recording, track)) {
        return false;
    }
    correct_track(track, rules->functions, &rules->costs);
    return convert_to_profile(capture, rules->functions, track) &&
           copy_timeline(capture, recording, track);
}

bool capture_lines(Capture *capture, const Functions *recorded, LineTree *samples, Track *track) {
    LineTree *lines = &track->lines;
    lines->coverage = samples->coverage;
    for (size_t id = ROOT_LINE_NODE + 1; id < samples->count; id++) {
        if (!rename_function(capture, recorded, &samples->nodes[id].function)) {
            return false;
        }
    }
    if (!line_tree_add(lines, samples, NULL, 1) ||
        (lines->count && !line_samples_correct(lines, track, capture->profile->functions.count))) {
        return false;
    }
    for (size_t id = ROOT_LINE_NODE + 1; id < lines->count; id++) {
        LineTally *tally = &lines->nodes[id].tally;
        *tally = (LineTally){tally->samples, rint(tally->ticks), rint(tally->overhead_ticks)};
    }
    return true;
}

void capture_free(Capture *capture) {
    key_map_free(&capture->renamed);
}
