#include "viewer/timeline.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "base/array.h"
#include "viewer/numbers.h"

/* Durations are counted in classes, each 9% wider than the last, to find the shortest to keep. */
enum { CLASSES_PER_DOUBLING = 8, DURATION_CLASSES = 64 * CLASSES_PER_DOUBLING };

typedef struct {
    const Profile *profile;
    double origin;
    size_t *open; /* the events that have not ended */
    size_t open_capacity;
    size_t counts[DURATION_CLASSES];
    size_t least_class;
    size_t unlisted;
} Timeline;

static size_t class_of(double seconds) {
    double doublings = log2(fmax(seconds / NANOSECOND, 1));
    return (size_t)fmin(doublings * CLASSES_PER_DOUBLING, DURATION_CLASSES - 1);
}

/* Counts the track's calls by class if `out` is NULL, and otherwise lists those that are kept. */
static bool walk(Timeline *timeline, const Track *track, Buffer *out) {
    double tick = timeline->profile->seconds_per_tick;
    size_t depth = 0;
    for (size_t at = 0; at < track->event_count; at++) {
        if (track->events[at].kind != TIMELINE_LEAVE) {
            if (!ARRAY_RESERVE(timeline->open, timeline->open_capacity, depth + 1)) {
                return false;
            }
            timeline->open[depth++] = at;
        } else if (depth) {
            const TimelineEvent *start = &track->events[timeline->open[--depth]];
            double duration = (track->events[at].ticks - start->ticks) * tick;
            if (!out) {
                timeline->counts[class_of(duration)]++;
            } else if (class_of(duration) < timeline->least_class) {
                timeline->unlisted++;
            } else {
                page_list_integer(out, start->function);
                page_list_integer(out, (int64_t)depth);
                page_list_time(out,
                               track->timeline_origin - timeline->origin + start->ticks * tick);
                page_list_time(out, duration);
            }
        }
    }
    return true;
}

/* A caller lasts no less than its callee, so it is kept whenever the callee is. */
static size_t find_least_class(const Timeline *timeline, size_t room) {
    size_t least = DURATION_CLASSES;
    while (least && timeline->counts[least - 1] <= room) {
        room -= timeline->counts[--least];
    }
    return least;
}

bool timeline_write(Buffer *out, const Profile *profile, size_t most_calls) {
    Timeline timeline = {.profile = profile, .origin = INFINITY};
    int64_t dropped = 0;
    int64_t filtered = 0;
    bool ok = true;
    for (size_t at = 0; ok && at < profile->track_count; at++) {
        const Track *track = &profile->tracks[at];
        if (track->event_count) {
            timeline.origin = fmin(timeline.origin, track->timeline_origin);
        }
        dropped = count_add(dropped, track->dropped_calls);
        filtered = count_add(filtered, track->filtered_calls);
        ok = walk(&timeline, track, NULL);
    }
    timeline.least_class = find_least_class(&timeline, most_calls);
    buffer_append_string(out, "{\"tracks\":[");
    for (size_t at = 0; ok && at < profile->track_count; at++) {
        if (profile->tracks[at].event_count) {
            page_separate(out);
            buffer_format(out, "{\"track\":%zu,\"calls\":[", at);
            ok = walk(&timeline, &profile->tracks[at], out);
            buffer_append_string(out, "]}");
        }
    }
    buffer_format(out, "],\"unlisted\":%zu,\"dropped\":%" PRId64 ",\"filtered\":%" PRId64 "}",
                  timeline.unlisted, dropped, filtered);
    free(timeline.open);
    return ok;
}

bool timeline_is_recorded(const Profile *profile) {
    bool recorded = false;
    for (size_t at = 0; at < profile->track_count; at++) {
        recorded |= track_has_timeline(&profile->tracks[at]);
    }
    return recorded;
}
