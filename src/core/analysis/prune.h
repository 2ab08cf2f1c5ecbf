/* Narrows a profile to a part of its stacks. */
#pragma once

#include "model/profile.h"

typedef enum { PRUNE_NEITHER, PRUNE_FOCUS, PRUNE_IGNORE } PruneMark;

/* `marks` has a PruneMark for each function. Whatever ran inside an ignored function goes. With
 * `focused`, so does whatever ran outside the focus, whose outermost calls become the roots.
 *
 * Where stacks are missing or were cut, the result is not exact, and a warning is added.
 * Returns false when memory runs out; the profile is then valid, but pruned only in part. */
bool profile_prune(Profile *profile, const unsigned char *marks, bool focused);
