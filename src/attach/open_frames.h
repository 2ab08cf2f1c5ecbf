/* Tells a new session of the functions that were running before it began. */
#pragma once

#include "cpython/compat.h"

#include "recorder/session.h"

/* Starts to time every other thread where it stands, even one that never raises an event. Its open
 * frames get time from now on, and count no call. Call it with the collector off. */
void open_frames_enter(Session *session);
