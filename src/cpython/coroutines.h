/* Reads which coroutines and tasks wait for which, as one of the calling thread yields.
 * Nothing here runs the program's code or collects garbage, and no exception may be pending. */
#pragma once

#include "cpython/compat.h"

/* Call this first. Returns false with an exception set. */
bool coroutines_init(void);

/* The next frame outwards that is a coroutine's and awaits this running one, or NULL. */
const void *coroutine_awaiter(const void *frame);

PyCodeObject *coroutine_code(const void *frame);

/* False if an asynchronous generator yields `value` as its next item, or if `frame`, which may be
 * NULL, is not running `code`. */
bool yield_is_await(const void *frame, const PyCodeObject *code, PyObject *value);

/* Gets the outermost coroutine of a task. Returns false to stop. */
typedef bool (*TaskVisitor)(void *context, const void *frame, PyCodeObject *code);

/* Visits the unfinished tasks that the innermost coroutine of a chain waits for, as it yields
 * `value`. Returns false if `visit` did. */
bool visit_awaited_tasks(const void *frame, PyObject *value, TaskVisitor visit, void *context);

/* These read a task of `_asyncio` that was suspended before a recording began. They need the GIL,
 * with the collector off, and their results are borrowed. */

/* The event loop that this frame, which has code, is running; or NULL. */
PyObject *loop_run_by(const void *frame);

/* What the task's innermost coroutine has yielded, or NULL. */
PyObject *task_future(PyObject *task);

/* Visits each coroutine of the task, from the outermost, if it is suspended in `loop`. Returns
 * false if `visit` did. */
bool visit_suspended_chain(PyObject *task, PyObject *loop, TaskVisitor visit, void *context);
