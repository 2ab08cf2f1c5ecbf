/* The profile: the one model that the recorder and every reader fill, and every writer reads. */
#pragma once

#include <stdbool.h>

#include "model/functions.h"
#include "model/table.h"
#include "model/track.h"

#define NANOSECOND 1e-9

/* Something known about the run, such as "clock" or "command". A key may occur more than once.
 * Each value of "warning" is a sentence that every report must show. */
typedef struct {
    StringId key;
    StringId value;
} Fact;

/* Finds tracks by their names. Merging fills it as far as it needs. */
typedef struct {
    KeyMap first; /* by names */
    KeyMap last;
    KeyMap next; /* by track: the next one with the same names */
    size_t track_count; /* how many it has seen */
} Namesakes;

typedef struct {
    Functions functions; /* its pool also holds the names of tracks, and the facts */
    double seconds_per_tick;
    Track *tracks; /* each has both names */
    size_t track_count;
    size_t track_capacity;
    Namesakes namesakes;
    Table stackless; /* what came from files that have no call tree */
    bool sampled; /* the counts are samples, not calls */
    Fact *facts;
    size_t fact_count;
    size_t fact_capacity;
} Profile;

/* Returns an empty profile that counts nanoseconds, or NULL when memory runs out. */
Profile *profile_new(void);
void profile_free(Profile *profile);

/* Returns NULL when memory runs out. The pointer is valid until the next track is added. */
Track *profile_add_track(Profile *profile, Text process_name, Text thread_name);

/* Keeps the tracks for which `keep[index]` is true. */
void profile_keep_tracks(Profile *profile, const bool *keep);

/* Call this after moving or renaming tracks. */
void profile_forget_namesakes(Profile *profile);

/* Adds the fact unless it is there, or there are too many in all or with its key.
 * Returns false when memory runs out. */
enum { MOST_FACTS = 256, MOST_VALUES_PER_FACT = 8 };
bool profile_add_fact(Profile *profile, Text key, Text value);

/* Forgets the profiler's own cost, so that every time read afterwards is raw. */
void profile_drop_correction(Profile *profile);

/* The seconds that the correction removes from one track. */
double profile_removed_time(const Profile *profile, const Track *track);

/* The corrected seconds of one track. */
double profile_track_time(const Profile *profile, const Track *track);

static inline Text profile_text(const Profile *profile, StringId id) {
    return string_pool_text(&profile->functions.strings, id);
}

static inline bool profile_is_empty(const Profile *profile) {
    return profile->track_count == 0 && profile->stackless.row_count == 0;
}
