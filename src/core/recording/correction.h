/* Works out how much of each measured time was the profiler's own cost. */
#pragma once

#include "model/track.h"
#include "recording/costs.h"

/* On entry, each overhead of `track` holds what was booked while recording. This adds the costs
 * that follow from the counts, and keeps every corrected time at zero or above. */
void correct_track(Track *track, const Functions *functions, const Costs *costs);
