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
