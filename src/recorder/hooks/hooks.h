/* Connects the recorder to the interpreter: monitoring.c on 3.12+, frame_hook.c before. */
#pragma once

#include "recorder/session.h"

/* Returns false with an exception set. */
bool hooks_init(void);

/* Asks the interpreter for just the events that the active sessions need. `starter` is the session
 * that the calling thread has just started, or NULL. This can run Python code.
 * Returns false with an exception set. */
bool hooks_update(const Session *starter);

/* Whether the events of a recorded thread still reach us, or another tool has taken the hook. */
bool hooks_are_intact(const Thread *thread);

/* Takes the hook back after `sys.setprofile(saved)`, where `saved` came from sys.getprofile(), and
 * passes on the event with which Python has called it. Returns false with an exception set. */
bool hooks_restore(PyObject *saved, PyObject *frame, PyObject *event, PyObject *argument);

/* Sees to it that registry_forget_code is called before `code` is freed. Returns false with an
 * exception set. */
bool hooks_watch_code(PyCodeObject *code);
