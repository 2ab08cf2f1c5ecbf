/* The callbacks for sys.monitoring: bare vectorcall objects that pass each event to events.h.
 * Only for CPython 3.12 and later. */
#pragma once

#include "cpython/compat.h"

/* These return false with an exception set. `monitoring` is sys.monitoring. */
bool callbacks_init(PyObject *monitoring);
bool callbacks_register(PyObject *monitoring, int tool);
bool callbacks_unregister(PyObject *monitoring, int tool);

/* The set of events that the callbacks need. */
long callbacks_events(bool builtins);
