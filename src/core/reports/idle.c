#include "reports/idle.h"

#include <math.h>
#include <stdlib.h>

#include "reports/order.h"

#define BUSY_SHARE 0.2
/* How much of the run a thread that worked without pause must cover to be what the run is about. */
#define NOTABLE_SHARE 0.05

static double elapsed_time(const Profile *profile, const Track *track) {
    return profile_track_time(profile, track) + profile_removed_time(profile, track);
}

size_t idle_find_tracks(const Profile *profile, bool *idle) {
    double busiest = 0;
    for (size_t at = 0; at < profile->track_count; at++) {
        busiest = fmax(busiest, profile->tracks[at].cpu_time);
    }
    double longest_wait = 0;
    double work = 0;
    double steady_work = 0;
    size_t count = 0;
    for (size_t at = 0; at < profile->track_count; at++) {
        const Track *track = &profile->tracks[at];
        double elapsed = elapsed_time(profile, track);
        bool waited = track->cpu_time >= 0 && track->cpu_time < BUSY_SHARE * elapsed;
        idle[at] = waited && track->cpu_time < BUSY_SHARE * busiest;
        longest_wait = waited ? fmax(longest_wait, elapsed) : longest_wait;
        if (idle[at]) {
            count++;
        } else if (track->cpu_time > 0) {
            work += track->cpu_time;
            steady_work += waited ? 0 : track->cpu_time;
        }
    }
    if (count && work < BUSY_SHARE * longest_wait && steady_work < NOTABLE_SHARE * longest_wait) {
        memset(idle, 0, profile->track_count * sizeof *idle);
        return 0;
    }
    return count;
}

static bool drop_waiting(const Profile *profile, Track *track, double *dropped) {
    Ranked *ranked = calloc(track->node_count, sizeof *ranked);
    if (!ranked) {
        return false;
    }
    size_t count = 0;
    for (NodeId id = ROOT_NODE + 1; id < track->node_count; id++) {
        const Tally *tally = &track->nodes[id].tally;
        double entries = fmax(1, tally_entries(tally));
        if (track->nodes[id].function != CUT_FUNCTION) {
            ranked[count++] = (Ranked){.value = tally_corrected_ticks(tally) / entries, .id = id};
        }
    }
    rank(ranked, count);
    double waiting = (elapsed_time(profile, track) - track->cpu_time) / profile->seconds_per_tick;
    for (size_t at = 0; at < count && waiting > 0; at++) {
        Tally *tally = &track->nodes[ranked[at].id].tally;
        double ticks = fmax(0, fmin(waiting, tally_corrected_ticks(tally)));
        tally->self_ticks = fmax(tally->overhead_ticks, tally->self_ticks - ticks);
        waiting -= ticks;
        *dropped += ticks * profile->seconds_per_tick;
    }
    free(ranked);
    return true;
}

bool idle_drop_waiting(Profile *profile, size_t *idle_count, double *dropped) {
    bool *idle = calloc(profile->track_count + 1, sizeof *idle);
    bool ok = idle != NULL;
    *idle_count = ok ? idle_find_tracks(profile, idle) : 0;
    *dropped = 0;
    for (size_t at = 0; ok && at < profile->track_count; at++) {
        ok = !idle[at] || drop_waiting(profile, &profile->tracks[at], dropped);
    }
    free(idle);
    return ok;
}
