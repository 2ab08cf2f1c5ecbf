#include "model/profile.h"

#include <stdlib.h>

#include "base/array.h"

Profile *profile_new(void) {
    Profile *profile = calloc(1, sizeof *profile);
    if (profile) {
        profile->seconds_per_tick = NANOSECOND;
    }
    return profile;
}

void profile_free(Profile *profile) {
    if (!profile) {
        return;
    }
    for (size_t at = 0; at < profile->track_count; at++) {
        track_free(&profile->tracks[at]);
    }
    free(profile->tracks);
    profile_forget_namesakes(profile);
    table_free(&profile->stackless);
    free(profile->facts);
    functions_free(&profile->functions);
    free(profile);
}

Track *profile_add_track(Profile *profile, Text process_name, Text thread_name) {
    StringId process = string_pool_intern(&profile->functions.strings, process_name);
    StringId thread = string_pool_intern(&profile->functions.strings, thread_name);
    if (process == NO_STRING || thread == NO_STRING ||
        !ARRAY_RESERVE(profile->tracks, profile->track_capacity, profile->track_count + 1) ||
        !track_init(&profile->tracks[profile->track_count])) {
        return NULL;
    }
    Track *track = &profile->tracks[profile->track_count++];
    track->process_name = process;
    track->thread_name = thread;
    return track;
}

void profile_keep_tracks(Profile *profile, const bool *keep) {
    size_t kept = 0;
    for (size_t at = 0; at < profile->track_count; at++) {
        if (keep[at]) {
            profile->tracks[kept++] = profile->tracks[at];
        } else {
            track_free(&profile->tracks[at]);
        }
    }
    profile->track_count = kept;
    profile_forget_namesakes(profile);
}

void profile_forget_namesakes(Profile *profile) {
    key_map_free(&profile->namesakes.first);
    key_map_free(&profile->namesakes.last);
    key_map_free(&profile->namesakes.next);
    profile->namesakes = (Namesakes){0};
}

bool profile_add_fact(Profile *profile, Text key, Text value) {
    if (profile->fact_count == MOST_FACTS) {
        return true;
    }
    StringId key_id = string_pool_intern(&profile->functions.strings, key);
    if (key_id == NO_STRING) {
        return false;
    }
    size_t values = 0;
    for (size_t at = 0; at < profile->fact_count; at++) {
        const Fact *fact = &profile->facts[at];
        if (fact->key == key_id && (text_equals(profile_text(profile, fact->value), value) ||
                                    ++values == MOST_VALUES_PER_FACT)) {
            return true;
        }
    }
    StringId value_id = string_pool_intern(&profile->functions.strings, value);
    if (value_id == NO_STRING ||
        !ARRAY_RESERVE(profile->facts, profile->fact_capacity, profile->fact_count + 1)) {
        return false;
    }
    profile->facts[profile->fact_count++] = (Fact){key_id, value_id};
    return true;
}

void profile_drop_correction(Profile *profile) {
    for (size_t index = 0; index < profile->track_count; index++) {
        Track *track = &profile->tracks[index];
        for (size_t at = 0; at < track->node_count; at++) {
            track->nodes[at].tally.overhead_ticks = 0;
        }
        for (size_t at = 0; at < track->cut_count; at++) {
            track->cut_calls[at].tally.overhead_ticks = 0;
            track->cut_calls[at].total_overhead_ticks = 0;
        }
        for (size_t at = 0; at < track->lines.count; at++) {
            track->lines.nodes[at].tally.overhead_ticks = 0;
        }
    }
}

double profile_removed_time(const Profile *profile, const Track *track) {
    double ticks = 0;
    for (size_t at = 0; at < track->node_count; at++) {
        ticks += track->nodes[at].tally.overhead_ticks;
    }
    return ticks * profile->seconds_per_tick;
}

double profile_track_time(const Profile *profile, const Track *track) {
    double ticks = 0;
    for (size_t at = 0; at < track->node_count; at++) {
        ticks += tally_corrected_ticks(&track->nodes[at].tally);
    }
    return ticks * profile->seconds_per_tick;
}
