#include "model/merge.h"

#include <stdlib.h>

#include "model/ancestry.h"

typedef struct {
    Profile *target;
    const Profile *source;
    const FunctionId *rename; /* the target's id for each function of the source */
    double scale; /* target ticks for each source tick */
    TrackMerging merging;
    KeyMap latest_matches; /* by names: the track of the target that was last added to */
} Merger;

static FunctionId renamed(const Merger *merger, FunctionId id) {
    return id >= CUT_FUNCTION ? id : merger->rename[id];
}

static void scale_tally(Tally *tally, double scale) {
    tally->self_ticks *= scale;
    tally->overhead_ticks *= scale;
    tally->wait_ticks *= scale;
    tally->blocked_ticks *= scale;
}

static void scale_cut_calls(CutCalls *calls, double scale) {
    scale_tally(&calls->tally, scale);
    calls->total_ticks *= scale;
    calls->total_overhead_ticks *= scale;
    calls->total_blocked_ticks *= scale;
}

static bool merge_nodes(const Merger *merger, Track *track, const Track *source) {
    NodeId *matches = calloc(source->node_count, sizeof *matches);
    bool ok = matches != NULL;
    for (size_t id = ROOT_NODE + 1; ok && id < source->node_count; id++) {
        Node node = source->nodes[id];
        matches[id] = track_child(track, matches[node.parent], renamed(merger, node.function));
        ok = matches[id] != NO_NODE;
        if (ok) {
            scale_tally(&node.tally, merger->scale);
            tally_add(&track->nodes[matches[id]].tally, &node.tally);
        }
    }
    free(matches);
    return ok;
}

/* An index for each kind of recursion, and one for the collector's calls by their two callers. */
enum { COLLECTIONS_INDEX = OUTERMOST_ALL + 1, CUT_INDEXES };

static size_t index_of_cut(const CutCalls *calls) {
    return calls->outer_caller == NO_FUNCTION ? calls->outermost : COLLECTIONS_INDEX;
}

static uint64_t key_of_cut(const CutCalls *calls) {
    return key_pair(calls->caller,
                    calls->outer_caller == NO_FUNCTION ? calls->callee : calls->outer_caller);
}

static bool merge_cut_calls(const Merger *merger, Track *track, const Track *source) {
    if (source->cut_count == 0) {
        return true;
    }
    KeyMap indexes[CUT_INDEXES] = {0};
    bool ok = true;
    for (size_t at = 0; ok && at < track->cut_count; at++) {
        const CutCalls *calls = &track->cut_calls[at];
        ok = key_map_set(&indexes[index_of_cut(calls)], key_of_cut(calls), at);
    }
    for (size_t at = 0; ok && at < source->cut_count; at++) {
        CutCalls calls = source->cut_calls[at];
        calls.caller = renamed(merger, calls.caller);
        calls.callee = renamed(merger, calls.callee);
        calls.outer_caller = renamed(merger, calls.outer_caller);
        scale_cut_calls(&calls, merger->scale);
        uint64_t match = key_map_get(&indexes[index_of_cut(&calls)], key_of_cut(&calls));
        if (match == KEY_MAP_ABSENT) {
            ok = track_append_cut_calls(track, calls);
        } else {
            tally_add(&track->cut_calls[match].tally, &calls.tally);
            track->cut_calls[match].total_ticks += calls.total_ticks;
            track->cut_calls[match].total_overhead_ticks += calls.total_overhead_ticks;
            track->cut_calls[match].total_blocked_ticks += calls.total_blocked_ticks;
        }
    }
    for (size_t at = 0; at < CUT_INDEXES; at++) {
        key_map_free(&indexes[at]);
    }
    return ok;
}

static bool merge_awaits(const Merger *merger, Awaits *awaits, const Awaits *source) {
    return await_tree_add(&awaits->chains, &source->chains, merger->rename, merger->scale) &&
           await_tree_add(&awaits->functions, &source->functions, merger->rename, merger->scale);
}

static bool copy_timeline(const Merger *merger, Track *track, const Track *source) {
    for (size_t at = 0; at < source->event_count; at++) {
        TimelineEvent event = source->events[at];
        event.ticks *= merger->scale;
        event.function = renamed(merger, event.function);
        if (!track_append_event(track, event)) {
            track->event_count = 0;
            return false;
        }
    }
    track->timeline_origin = source->timeline_origin;
    track->dropped_calls = source->dropped_calls;
    track->filtered_calls = source->filtered_calls;
    return true;
}

/* The list lasts from one merge to the next, so that each costs only as much as its source. */
static bool list_namesakes(Profile *profile) {
    Namesakes *namesakes = &profile->namesakes;
    for (; namesakes->track_count < profile->track_count; namesakes->track_count++) {
        size_t at = namesakes->track_count;
        const Track *track = &profile->tracks[at];
        if (track_has_timeline(track)) {
            continue;
        }
        uint64_t names = key_pair(track->process_name, track->thread_name);
        uint64_t last = key_map_get(&namesakes->last, names);
        bool linked = last == KEY_MAP_ABSENT ? key_map_set(&namesakes->first, names, at)
                                             : key_map_set(&namesakes->next, last, at);
        if (!linked || !key_map_set(&namesakes->last, names, at)) {
            profile_forget_namesakes(profile);
            return false;
        }
    }
    return true;
}

/* The first track with these names that this merge has not yet added to, or KEY_MAP_ABSENT. */
static uint64_t next_namesake(const Merger *merger, uint64_t names) {
    const Namesakes *namesakes = &merger->target->namesakes;
    uint64_t latest = key_map_get(&merger->latest_matches, names);
    return latest == KEY_MAP_ABSENT ? key_map_get(&namesakes->first, names)
                                    : key_map_get(&namesakes->next, latest);
}

/* Returns the track of the target that `source` goes into, or NULL when memory runs out.
 * Among threads of one name, the first meets the first and the second the second. */
static Track *match_track(Merger *merger, const Track *source) {
    Profile *target = merger->target;
    Text process_name = profile_text(merger->source, source->process_name);
    Text thread_name = profile_text(merger->source, source->thread_name);
    StringId process = string_pool_intern(&target->functions.strings, process_name);
    StringId thread = string_pool_intern(&target->functions.strings, thread_name);
    if (process == NO_STRING || thread == NO_STRING) {
        return NULL;
    }
    uint64_t names = key_pair(process, thread);
    bool stays_apart = merger->merging == MERGE_TRACKS_APART || track_has_timeline(source);
    uint64_t at = stays_apart ? KEY_MAP_ABSENT : next_namesake(merger, names);
    if (at == KEY_MAP_ABSENT) {
        Track *added = profile_add_track(target, process_name, thread_name);
        if (!added || !copy_timeline(merger, added, source)) {
            return NULL;
        }
        added->process_id = source->process_id;
        added->thread_id = source->thread_id;
        added->cpu_time = source->cpu_time;
        added->blocking_measured = source->blocking_measured;
        added->lines.coverage = source->lines.coverage;
        return added;
    }
    if (!key_map_set(&merger->latest_matches, names, at)) {
        return NULL;
    }
    Track *track = &target->tracks[at];
    track->process_id = track->process_id == source->process_id ? track->process_id : 0;
    track->thread_id = track->thread_id == source->thread_id ? track->thread_id : 0;
    track->cpu_time =
        track->cpu_time < 0 || source->cpu_time < 0 ? -1 : track->cpu_time + source->cpu_time;
    track->blocking_measured &= source->blocking_measured;
    track->lines.coverage = line_coverage_of_both(track->lines.coverage, source->lines.coverage);
    return track;
}

static bool merge_all(Merger *merger) {
    Profile *target = merger->target;
    const Profile *source = merger->source;
    for (size_t at = 0; at < source->track_count; at++) {
        Track *track = match_track(merger, &source->tracks[at]);
        if (!track || !merge_nodes(merger, track, &source->tracks[at]) ||
            !merge_cut_calls(merger, track, &source->tracks[at]) ||
            !line_tree_add(&track->lines, &source->tracks[at].lines, merger->rename,
                           merger->scale) ||
            !merge_awaits(merger, &track->awaits, &source->tracks[at].awaits)) {
            return false;
        }
    }
    for (size_t at = 0; at < source->fact_count; at++) {
        if (!profile_add_fact(target, profile_text(source, source->facts[at].key),
                              profile_text(source, source->facts[at].value))) {
            return false;
        }
    }
    return table_add(&target->stackless, &source->stackless, merger->rename);
}

static bool mixes_samples_with_calls(const Profile *target, const Profile *source) {
    return !profile_is_empty(target) && !profile_is_empty(source) &&
           target->sampled != source->sampled;
}

MergeResult profile_merge_renamed(Profile *target, const Profile *source, const FunctionId *rename,
                                  TrackMerging merging) {
    if (mixes_samples_with_calls(target, source)) {
        return MERGE_SAMPLES_WITH_CALLS;
    }
    if (profile_is_empty(target)) {
        target->sampled = source->sampled;
    }
    if (target->track_count == 0) {
        target->seconds_per_tick = source->seconds_per_tick;
    }
    Merger merger = {.target = target,
                     .source = source,
                     .rename = rename,
                     .scale = source->seconds_per_tick / target->seconds_per_tick,
                     .merging = merging};
    bool ok = (merging == MERGE_TRACKS_APART || list_namesakes(target)) && merge_all(&merger);
    key_map_free(&merger.latest_matches);
    return ok ? MERGE_DONE : MERGE_OUT_OF_MEMORY;
}

MergeResult profile_merge(Profile *target, const Profile *source, TrackMerging merging) {
    if (mixes_samples_with_calls(target, source)) {
        return MERGE_SAMPLES_WITH_CALLS;
    }
    FunctionId *rename = calloc(source->functions.count + 1, sizeof *rename);
    MergeResult result =
        rename && functions_import_all(&target->functions, &source->functions, rename)
            ? profile_merge_renamed(target, source, rename, merging)
            : MERGE_OUT_OF_MEMORY;
    free(rename);
    return result;
}
