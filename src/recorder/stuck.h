/* Captures a session while another thread holds the GIL in C code, and will not let go.
 *
 * The capture is made in a copy of the process. So the recorder needs no lock, and the GIL's holder
 * may wake up at any moment without harm to itself or to the session. */
#pragma once

#include "recorder/session.h"

#include "model/profile.h"

/* Needs no GIL. The profile has warnings that say what each thread was running. Returns NULL if no
 * copy could deliver one. If the GIL has changed hands meanwhile, the copy may have caught an event
 * half done: discard the result then, and capture in the usual way. */
Profile *stuck_capture(Session *session);
