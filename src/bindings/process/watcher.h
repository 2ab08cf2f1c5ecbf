/* The watcher: a thread that saves the profile on SIGTERM, and takes snapshots.
 *
 *     signal handler --wakes--> watcher --starts--> helper: takes the GIL, calls Python
 *
 * The watcher never waits for the GIL itself, so it can end the process on time when the helper
 * cannot get it. The handlers are set in C, so the `signal` module goes on showing the program
 * its own. Without POSIX threads and signals nothing is watched.
 *
 * Call all of these with the GIL. */
#pragma once

#include <Python.h>

typedef struct {
    PyObject *on_terminate; /* the process dies of SIGTERM when this returns */
    PyObject *on_period; /* called every `period` seconds, unless that is 0 */
    double period;
    PyObject *on_signal; /* called on `signal_number`, unless that is 0 */
    int signal_number;
} WatchPlan;

/* Keeps references to the callables. A forked child is not watched until it calls this again. */
void watcher_start(WatchPlan plan);

/* Must be called before the interpreter shuts down. */
void watcher_stop(void);

/* Between these two no thread of ours exists, so the process can fork. They nest. */
void watcher_pause(void);
void watcher_resume(void);

/* Puts our handlers back after the program has changed one. SIGTERM is ours only while the program
 * leaves it at its default; the program's handler for the snapshot signal runs beside ours. */
void watcher_claim_signals(void);

/* Does not return if SIGTERM has come: without us the process would be dead already. */
void watcher_halt_if_terminated(void);

/* Calls `function` unrecorded, in a helper where that is possible, and waits for it. Python runs
 * signal handlers in the main thread only, so none of the program's can cut the call short. */
void watcher_call_sheltered(PyObject *function, PyObject *arguments);
