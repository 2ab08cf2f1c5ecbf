/* The watcher: a thread that saves the profile on SIGTERM, and takes snapshots.
 *
 *     signal handler --wakes--> watcher --starts--> helper: takes the GIL to capture, then saves
 *
 * Neither runs Python code. The watcher never waits for the GIL itself. If C code keeps the GIL
 * from the helper for a second, the watcher starts a substitute, which does the same job without it
 * (recorder/stuck.h) and under the helper's lock on the saver. The handlers are set in C, so the
 * `signal` module goes on showing the program its own (signals.h).
 *
 * Call all of these with the GIL. */
#pragma once

#include <Python.h>
#include <stdbool.h>

#include "recorder/capsule.h"

typedef struct {
    double period; /* seconds between snapshots; 0 for none */
    int signal_number; /* asks for a snapshot; 0 for none */
    const char *file_name; /* as the user gave it, or empty; must last */
    const RecorderFunctions *functions;
} WatchPlan;

/* Call it after saver_start. A forked child is not watched until it calls watcher_restart. */
void watcher_start(WatchPlan plan);
void watcher_restart(void);

/* Must be called before the interpreter shuts down. */
void watcher_stop(void);

/* Between these two no thread of ours exists, not even the line sampler, so the process can fork or
 * unshare. They nest. */
void watcher_pause(void);
void watcher_resume(void);

/* Between these two no other thread uses the saver. */
void watcher_lock_saver(void);
void watcher_unlock_saver(void);

/* Puts our handlers back after the program has changed one. SIGTERM is ours only while the program
 * leaves it at its default; the program's handler for the snapshot signal runs beside ours. So
 * does Python's for Ctrl-C, on which we take a snapshot if C code keeps Python from acting. */
void watcher_claim_signals(void);

/* These go around a call that handles SIGTERM only if nobody else does, such as curses' initscr.
 * The handler that it sets must end the process, and will run once the profile is saved. */
void watcher_lend_sigterm(void);
void watcher_take_back_sigterm(void);

/* Does not return if SIGTERM has come: without us the process would be dead already. */
void watcher_halt_if_terminated(void);
