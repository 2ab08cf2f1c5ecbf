/* Reads a session, whether or not it is recording. Both can run Python code, so the caller holds
 * the session's owner. */
#pragma once

#include "model/profile.h"
#include "recorder/session.h"

/* Notes how the active session's builtins are being counted now. */
void snapshot_note_builtin_path(Session *session);

/* Learns the present names of the running threads, and notes it if one has lost its hook. */
void snapshot_inspect_threads(Session *session);

/* Returns all that was recorded up to now, or NULL when memory runs out. */
Profile *snapshot_take(Session *session);
