/* Calls a session's own timer and handler. They can do anything, so the caller must hold a
 * reference to the session's owner, and must look its listeners up again afterwards. */
#pragma once

#include "recorder/session.h"

/* Sets `timer_ticks` if the session has a timer. If that fails, time stands still. */
void user_timer_read(Session *session);

/* Tells the handler, if there is one, of a call or a return on the calling thread's listener.
 * The handler's own time is kept out of the times that it is given later. */
void user_handler_notify(Listener *listener, FunctionId function, bool entering);
