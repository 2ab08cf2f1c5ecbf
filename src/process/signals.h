/* The handlers that wake the watcher.
 *
 * Windows has events of the console in place of signals. There, Ctrl-Break and the closing of the
 * window stand for SIGTERM, and only Ctrl-Break can be the snapshot signal. */
#pragma once

#include <Python.h>

#include "process/threads.h"

#ifdef _WIN32
#define HAVE_SIGTERM false /* one process ends another without notice */
#else
#define HAVE_SIGTERM true
#endif

typedef struct {
    /* The watcher sets these. */
    SHARED(int) watched_process; /* 0 while nothing is watched */
    Flag unattended; /* no watcher could be started */

    /* A handler sets one of these, and sends the wakeup. */
    Flag terminated;
    Flag signalled;
    Flag interrupted;
    Wakeup wakeup;
} Inbox;

extern Inbox inbox;

/* As watcher_claim_signals. `snapshot_signal` may be 0. */
void signals_claim(int snapshot_signal);

/* To take SIGTERM notes the action that it had, and to release it puts that back. */
bool signals_have_sigterm(void);
void signals_take_sigterm(void);
void signals_release_sigterm(void);

/* SIGHUP is claimed too, and treated as SIGTERM is, while it has its default action. */
void signals_release_sighup(void);

/* Whether that action is a handler, which only curses can have set. */
bool signals_library_has_terminal(void);

/* These two are safe in a signal handler. The first does what SIGTERM would have done. */
void signals_die(void);
void signals_complain_of_loss(void);
