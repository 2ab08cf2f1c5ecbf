/* Starts and stops sessions, on behalf of the calling thread. All of these can run Python code, so
 * the caller holds the session's owner. Those that return bool give false with an exception set. */
#pragma once

#include "recorder/session.h"

/* Sets the recorder up, once for the process. */
bool control_init(void);

/* A thread session that is active already takes on the calling thread too; a task session, the
 * running task. */
bool control_enable(Session *session);

/* A thread session stops on the calling thread only, if it runs there. Otherwise all of it stops.
 */
bool control_disable(Session *session);

/* Frees the session of an owner that is going away. Leaves a pending exception alone. */
void control_dispose(Session *session);

/* Calls `function` with the calling thread hidden from all but calibration sessions, and from the
 * trace and profile functions of other tools. Returns its result, or NULL. It alone takes the
 * recorder's lock itself. */
PyObject *control_run_calibration(PyObject *function);
