/* A small recording with everything in it: recursion, a coroutine, a second stack and a timeline.
 */
#pragma once

#include "model/profile.h"

/* Every event is one tick after the last. Returns NULL when memory runs out. */
Profile *record_sample(uint32_t seed, size_t node_budget);
