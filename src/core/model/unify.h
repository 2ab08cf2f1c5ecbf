/* Makes one function of those that differ only in how the path of their file was written. */
#pragma once

#include "model/profile.h"

/* Stores a new profile in which each file is its source's real path, or else its own path made
 * normal; or NULL if `profile` is like that already. The result is for our own reports: its labels
 * are no longer cProfile's. Returns false when memory runs out. */
bool profile_unify(const Profile *profile, Profile **unified);
