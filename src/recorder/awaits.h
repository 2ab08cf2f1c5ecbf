/* Tells a recording of its coroutines' waits, from what their frames show. */
#pragma once

#include "cpython/coroutines.h"

#include "recording/recording.h"

/* Whether this yield may begin a wait for other tasks, which needs awaits_find_tasks. */
bool awaits_may_join(const Recording *recording, const void *frame, PyObject *value);

/* Adds the tasks that a yield waits for to `tasks`, and registers their functions, which can run
 * Python code. Returns false when memory runs out. */
bool awaits_find_tasks(const void *frame, PyObject *value, Coroutines *tasks);

/* A coroutine awaits. Call this before its frame is left. `tasks` may be NULL.
 * Returns false when memory runs out. */
bool awaits_suspend(Recording *recording, const void *frame, FunctionId function,
                    const Coroutines *tasks);

/* Call this after the frame is entered. */
static inline void awaits_resume(Recording *recording, const void *frame) {
    recording_wake(recording, (uintptr_t)frame);
    tasks_resume(&recording->tasks, (uintptr_t)frame, recording->tree.last_ticks);
}

/* A coroutine ends, or an asynchronous generator gives an item. */
static inline void awaits_return(Recording *recording, const void *frame) {
    tasks_return(&recording->tasks, (uintptr_t)frame, recording->tree.last_ticks);
}
