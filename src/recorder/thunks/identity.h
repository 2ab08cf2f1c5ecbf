/* A builtin function's hash and equality are made from its C function. This has both use the
 * original, so that they are the same before and after it gets a thunk. */
#pragma once

#include "cpython/compat.h"

/* Returns false, with no exception set, if the type is not as expected. */
bool identity_see_through_thunks(void);
