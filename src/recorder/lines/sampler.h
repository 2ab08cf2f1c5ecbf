/* The line sampler: a thread that wakes about 1,000 times a second and notes where each watched
 * thread is. It never takes the GIL, and exists only while there is something to watch.
 *
 * It works under the lock of system/sampling.h. Whoever changes what it reads takes that lock too:
 * the registry's code objects, the place of a watched tree's nodes, and the budget of line nodes.
 * Call these with the GIL and without the lock, unless they say otherwise. */
#pragma once

#include "recorder/session.h"
#include "recording/capture.h"

/* Call this before a session with lines is enabled. It can run Python code. */
void sampler_prepare(void);

/* For a listener that has just started, and for one that is about to stop. Neither runs Python
 * code, and both do nothing unless the session has lines. A failure is noted in the session. */
void sampler_watch(Listener *listener);
void sampler_unwatch(Listener *listener);

/* Between these the thread does not exist. They nest. */
void sampler_pause(void);
void sampler_resume(void);

/* These two need no GIL. They return false when memory runs out. */

/* Adds the listener's lines to the track that `capture` has just made of it. */
bool sampler_capture(Capture *capture, Listener *listener, Track *track);

/* Adds a warning for each way in which sampling failed. */
bool sampler_add_warnings(const Session *session, Profile *profile);
