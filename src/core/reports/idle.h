/* Tells the threads that only waited from those that worked, so that they do not drown them.
 *
 * A track is idle when it used the CPU for under a fifth of its time, and for under a fifth as long
 * as the busiest track. None is idle unless the others did work that matters to the length of the
 * run: where everything waited, the waiting is the answer. */
#pragma once

#include "model/profile.h"

/* Fills `idle`, which has a flag for each track, and returns how many are set. */
size_t idle_find_tracks(const Profile *profile, bool *idle);

/* Takes out of each idle track the time for which it was off the CPU, starting with the functions
 * whose calls were longest. Every count stays. Returns false when memory runs out. */
bool idle_drop_waiting(Profile *profile, size_t *idle_count, double *dropped);
