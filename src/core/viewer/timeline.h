/* Writes the calls of each thread in the order of time, as the page's timeline.js reads them.
 *
 *     {"tracks": [{"track": its index, "calls": [function, depth, start, duration, ...]}, ...],
 *      "unlisted", "dropped", "filtered"}
 *
 * Calls are in the order in which they ended. Times are raw, and count from the earliest track's
 * origin. `unlisted` counts the calls that the page had no room for; the other two are the
 * tracks' own counts. */
#pragma once

#include "base/buffer.h"
#include "model/profile.h"

/* Keeps at most `most_calls`, the longest. Returns false when memory runs out. */
bool timeline_write(Buffer *out, const Profile *profile, size_t most_calls);

bool timeline_is_recorded(const Profile *profile);
