/* Does with a profile all that the product can, for the fuzzer and for failing allocations. */
#pragma once

#include "model/profile.h"

/* Appends every output to `out`, and changes the profile. Returns false when memory runs out. */
bool consume(Profile *profile, Buffer *out);
