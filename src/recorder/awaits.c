#include "recorder/awaits.h"

#include "cpython/free_threading.h"
#include "recorder/functions/registry.h"

static bool stop_at_first(void *context, const void *frame, PyCodeObject *code) {
    return false;
}

bool awaits_may_join(const Recording *recording, const void *frame, PyObject *value) {
    /* Without a GIL, the fast path may not use Python's API. */
    return !tasks_expect_yield(&recording->tasks, (uintptr_t)frame) &&
           (FREE_THREADED || !visit_awaited_tasks(frame, value, stop_at_first, NULL));
}

typedef struct {
    Coroutines *tasks;
    PyCodeObject *unknown; /* held: the first code that has no number yet */
} Finder;

static bool add_task(void *context, const void *frame, PyCodeObject *code) {
    Finder *finder = context;
    Coroutine task = {.frame = (uintptr_t)frame};
    if (!registry_find_code(code, &task.function)) {
        finder->unknown = (PyCodeObject *)Py_NewRef(code);
        return false;
    }
    return coroutines_append(finder->tasks, task);
}

/* Python code could change what is being searched, so the search starts again after it. */
bool awaits_find_tasks(const void *frame, PyObject *value, Coroutines *tasks) {
    for (Finder finder = {tasks, NULL}; !visit_awaited_tasks(frame, value, add_task, &finder);) {
        if (!finder.unknown) {
            return false;
        }
        Aside aside = aside_begin();
        FunctionId function = registry_add_code(finder.unknown);
        Py_CLEAR(finder.unknown);
        aside_end(aside);
        if (function == NO_FUNCTION) {
            return false;
        }
        tasks->count = 0;
    }
    return true;
}

static bool read_chain(const void *frame, FunctionId function, Coroutines *chain) {
    chain->count = 0;
    while (coroutines_append(chain, (Coroutine){(uintptr_t)frame, function})) {
        frame = coroutine_awaiter(frame);
        if (!frame) {
            return true;
        }
        (void)registry_find_code(coroutine_code(frame), &function);
    }
    return false;
}

bool awaits_suspend(Recording *recording, const void *frame, FunctionId function,
                    const Coroutines *tasks) {
    if (!recording_suspend(recording, (uintptr_t)frame, function)) {
        return false;
    }
    if (tasks_expect_yield(&recording->tasks, (uintptr_t)frame)) {
        tasks_pass_yield(&recording->tasks);
        return true;
    }
    return read_chain(frame, function, &recording->tasks.chain) &&
           tasks_suspend(&recording->tasks, tasks, recording->tree.last_ticks);
}
