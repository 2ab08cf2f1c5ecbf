/* Finds builtins and puts thunks in their way.
 *
 * The interpreter tells no one of a new builtin. So the newest objects are searched after each
 * import and each call of an extension's function, a method is adopted when it is bound, and
 * whatever is left when the garbage collector first meets it. */
#pragma once

#include "cpython/heap.h"

/* Adopts all that there are, and sets up the ways in which later ones are found. */
void adopt_all(void);

/* Can run Python code, if recording must change to events. Leaves a pending exception alone. */
void adopt_newest(size_t count);

/* Nothing is searched for between two profiles, so the next one catches up. It also looks at
 * `older` objects from before the pause. */
void adoption_pause(void);
void adoption_catch_up(size_t older);

/* Whether some builtin could not be adopted, or calls would be missed for another reason. */
bool adoption_has_failed(void);
