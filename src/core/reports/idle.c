#include "reports/idle.h"

#include <math.h>
#include <stdlib.h>

#define BUSY_SHARE 0.2
/* How much of the run a thread that worked without pause must cover to be what the run is about. */
#define NOTABLE_SHARE 0.05

size_t idle_find_tracks(const Profile *profile, bool *idle) {
    double busiest = 0;
    for (size_t at = 0; at < profile->track_count; at++) {
        busiest = fmax(busiest, profile->tracks[at].cpu_time);
    }
    double longest_idle = 0;
    double work = 0;
    double steady_work = 0;
    size_t count = 0;
    for (size_t at = 0; at < profile->track_count; at++) {
        const Track *track = &profile->tracks[at];
        double elapsed = profile_track_time(profile, track) + profile_removed_time(profile, track);
        bool waited = track->cpu_time >= 0 && track->cpu_time < BUSY_SHARE * elapsed;
        idle[at] = waited && track->cpu_time < BUSY_SHARE * busiest;
        if (idle[at]) {
            longest_idle = fmax(longest_idle, elapsed);
            count++;
        } else if (track->cpu_time > 0) {
            work += track->cpu_time;
            steady_work += waited ? 0 : track->cpu_time;
        }
    }
    if (count && work < BUSY_SHARE * longest_idle && steady_work < NOTABLE_SHARE * longest_idle) {
        memset(idle, 0, profile->track_count * sizeof *idle);
        return 0;
    }
    return count;
}

bool profile_view_without(const Profile *profile, const bool *left_out, Profile *view) {
    *view = *profile;
    view->tracks = calloc(profile->track_count + 1, sizeof(Track));
    view->track_count = 0;
    for (size_t at = 0; view->tracks && at < profile->track_count; at++) {
        if (!left_out[at]) {
            view->tracks[view->track_count++] = profile->tracks[at];
        }
    }
    return view->tracks != NULL;
}
