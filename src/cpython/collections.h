/* Tells of the main interpreter's garbage collections, unseen by the program.
 *
 *     interpreter --> [relay] --> gc.callbacks
 *
 * The interpreter has a pointer of its own to the list that `gc.callbacks` names. It is given
 * another list, whose one item reports the collection and calls the program's callbacks. */
#pragma once

#include "cpython/compat.h"

/* Called by the collecting thread, before the program's callbacks and after the last of them. */
typedef void (*CollectionObserver)(bool starting);

/* Call this once; it lasts as long as the interpreter, and imports nothing. Returns false, with no
 * exception set, if the interpreter is not as expected or memory runs out. */
bool collections_observe(CollectionObserver observer);
