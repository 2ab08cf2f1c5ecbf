/* `len`, `isinstance` and `list.append` have instructions of their own, which do the work without
 * calling the builtin. Each first checks its callable against a cache in the interpreter. */
#pragma once

#include "cpython/compat.h"

/* Looks for that cache in the interpreter's state, which ends before `limit`. */
bool shortcuts_find(uintptr_t limit);

/* While they are off, those checks fail, also in code that was specialised earlier. */
void shortcuts_allow(bool allowed);

/* Whether a just-in-time compiler is on, which has shortcuts of its own. Leaves no exception set.
 */
bool compiles_just_in_time(void);
