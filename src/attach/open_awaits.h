/* Tells a new session of the asyncio tasks that were suspended before it began. */
#pragma once

#include "cpython/compat.h"

#include "recording/recording.h"

/* Enters `code` without counting a call. Returns NO_FUNCTION when memory runs out. */
FunctionId enter_uncounted(Recording *recording, PyCodeObject *code);

/* The tasks of `loop` wait from now on, below the recording's running function. Call it with the
 * collector off. Returns false when memory runs out. */
bool open_awaits_begin(Recording *recording, PyObject *loop);
