/* Works out which sessions listen to a thread in the task or greenlet that it is running. */
#pragma once

#include "recorder/session.h"

/* Returns false with an exception set. */
bool routing_init(void);

/* Makes the active task `session` follow the running task, and all that it starts from now on.
 * Returns false with an exception set. */
bool routing_follow_task(const Session *session);

/* Sets `live` and `stack_key` of the calling thread. Runs no Python code. */
void routing_update(Thread *thread);

static inline void routing_refresh(Thread *thread) {
    if (thread->stale || thread->seen_version != *thread->context_version) {
        routing_update(thread);
    }
}
