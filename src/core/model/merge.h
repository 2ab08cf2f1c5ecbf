/* Adds one profile to another. */
#pragma once

#include "model/profile.h"

typedef enum {
    /* Threads with the same process name and thread name become one track, so many runs of one
     * program take the room of one. A track with a timeline always stays apart. */
    MERGE_TRACKS_BY_NAME,
    /* Every track stays a track of its own, as for the processes of one run. */
    MERGE_TRACKS_APART,
} TrackMerging;

typedef enum {
    MERGE_DONE,
    MERGE_OUT_OF_MEMORY, /* the target is valid, but holds only part of the source */
    MERGE_SAMPLES_WITH_CALLS, /* refused; the target is unchanged */
} MergeResult;

/* `source` must be another profile than `target`. */
MergeResult profile_merge(Profile *target, const Profile *source, TrackMerging merging);

/* The same, if the target has the functions already: `rename` gives its id for each of the
 * source's. Several may become one. */
MergeResult profile_merge_renamed(Profile *target, const Profile *source, const FunctionId *rename,
                                  TrackMerging merging);
