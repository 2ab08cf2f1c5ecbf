#include "analysis/idle.h"

#include <stdlib.h>

#include "analysis/waits.h"

#define NEARLY_ALL 0.95
#define NOTABLE_SHARE 0.01

static bool measure_track(const Profile *profile, size_t index, const Names *names,
                          Idleness *idleness) {
    const Track *track = &profile->tracks[index];
    WaitSite *sites = waits_find_sites(track, profile, names);
    if (!sites) {
        return false;
    }
    double time = profile_track_time(profile, track);
    bool only_waited =
        waits_for_others(track, sites) * profile->seconds_per_tick > NEARLY_ALL * time;
    double idle_time = 0;
    for (NodeId id = ROOT_NODE + 1; id < track->node_count; id++) {
        const WaitSite *site = &sites[id];
        if (site->awaits_others && site->in_worker && (only_waited || site->owner == ROOT_NODE)) {
            double seconds = track->nodes[id].tally.blocked_ticks * profile->seconds_per_tick;
            idleness->by_function[track->nodes[id].function] += seconds;
            idle_time += seconds;
        }
    }
    idleness->time += idle_time;
    idleness->threads += idle_time > NOTABLE_SHARE * time;
    idleness->whole_tracks[index] = idle_time > NEARLY_ALL * time;
    free(sites);
    return true;
}

bool idle_measure(const Profile *profile, const Names *names, Idleness *idleness) {
    *idleness = (Idleness){.by_function = calloc(names->count + 1, sizeof(double)),
                           .whole_tracks = calloc(profile->track_count + 1, sizeof(bool))};
    bool ok = idleness->by_function && idleness->whole_tracks;
    for (size_t at = 0; ok && profile->track_count > 1 && at < profile->track_count; at++) {
        ok = !profile->tracks[at].blocking_measured || measure_track(profile, at, names, idleness);
    }
    return ok;
}

void idle_free(Idleness *idleness) {
    free(idleness->by_function);
    free(idleness->whole_tracks);
    *idleness = (Idleness){0};
}

size_t idle_find_tracks(const Profile *profile, bool *idle) {
    Names names = {0};
    Idleness idleness = {0};
    bool ok = profile->track_count > 1 && names_build(&profile->functions, &names) &&
              idle_measure(profile, &names, &idleness);
    size_t count = 0;
    for (size_t at = 0; at < profile->track_count; at++) {
        idle[at] = ok && idleness.whole_tracks[at];
        count += idle[at];
    }
    idle_free(&idleness);
    names_free(&names);
    if (count && count == profile->track_count) {
        memset(idle, 0, count * sizeof *idle);
        return 0;
    }
    return count;
}
