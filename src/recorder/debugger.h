/* Lets a statement at a debugger's prompt be profiled.
 *
 * The prompt runs inside the debugger's hook, where the interpreter raises no events. So the thread
 * is taken out of that state, with the debugger deaf meanwhile, and is put back before the hook
 * ends: when the profiler stops, or at the latest when the statement that started it ends.
 * All of these concern the calling thread, and leave a pending exception alone. */
#pragma once

#include "recorder/session.h"

/* Does nothing, and returns false, outside a debugger's hook. With a NULL `session`, only
 * debugger_resume ends the pause. */
bool debugger_pause(Session *session);

/* Ends the pause, if it was made for `session`. */
void debugger_resume(const Session *session);

/* For a session that is about to be freed, by any thread. */
void debugger_forget(const Session *session);

bool debugger_is_paused(void);

/* Must hear of the return of each frame that began before the profiler did. */
void debugger_note_return(const PyCodeObject *code);
