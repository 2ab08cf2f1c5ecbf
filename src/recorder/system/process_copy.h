/* Runs a job in a copy of this process, in which all other threads stand still. No Python here.
 *
 * The program cannot tell: no fork handler runs, no SIGCHLD is sent, and `wait` does not see the
 * copy. In return the job may meet data in the middle of a change, or a lock that is never
 * released. That can only make it fail. Only Linux can make such a copy. */
#pragma once

#include "base/buffer.h"
#include "recorder/system/platform.h"

#ifdef __linux__
#define PROCESS_CAN_BE_COPIED true
#else
#define PROCESS_CAN_BE_COPIED false
#endif

/* Fills the empty `result` with what `job` wrote into its own. Returns false if there could be no
 * copy, or if the job returned false, crashed or took longer than `seconds`. */
bool process_copy_run(bool (*job)(void *argument, Buffer *result), void *argument, int seconds,
                      Buffer *result);

/* Whether the caller is such a job. */
bool process_is_copy(void);

/* For a job: the CPU time of one of the original's threads, as of the copy. */
bool process_copy_thread_nanoseconds(ThreadClock clock, uint64_t *nanoseconds);
