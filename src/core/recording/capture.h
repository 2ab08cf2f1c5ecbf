/* Copies recordings into a profile. */
#pragma once

#include "model/profile.h"
#include "recording/recording.h"

/* Set all but `renamed`, which starts zeroed. */
typedef struct {
    Profile *profile;
    double tick_scale; /* ticks of the profile for each recorded tick */
    uint64_t origin_ticks; /* the recorded time at which timelines count zero */
    bool bare_builtins; /* label builtins as the `profile` module does: ("", 0, "append") */
    KeyMap renamed; /* by recorded function: its id in the profile */
} Capture;

/* Fills the new `track` of the capture's profile with the recording as of its last advance.
 * The recording can go on. Returns false when memory runs out. */
bool capture_recording(Capture *capture, Recording *recording, Track *track);

/* Gives that track its lines. `samples` is a copy of the recording's, and is spoilt.
 * Returns false when memory runs out. */
bool capture_lines(Capture *capture, const Functions *recorded, LineTree *samples, Track *track);

/* Leaves the profile to the caller. */
void capture_free(Capture *capture);
