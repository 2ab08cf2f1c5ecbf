/* Tells the threads that only waited from those that worked, so that they do not drown them.
 *
 * A track is idle when it used the CPU for under a fifth of its time, and for under a fifth as long
 * as the busiest track. None is idle unless the others did work that matters to the length of the
 * run: where everything waited, the waiting is the answer. */
#pragma once

#include "model/profile.h"

/* Fills `idle`, which has a flag for each track, and returns how many are set. */
size_t idle_find_tracks(const Profile *profile, bool *idle);

/* Makes `view` a read-only profile of the tracks that are not `left_out`, and the stackless part.
 * It borrows from `profile`: free only `view->tracks`. Returns false when memory runs out. */
bool profile_view_without(const Profile *profile, const bool *left_out, Profile *view);
