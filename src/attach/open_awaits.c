#include "attach/open_awaits.h"

#include "base/array.h"
#include "cpython/heap.h"
#include "cpython/plain_lookup.h"
#include "recorder/awaits.h"
#include "recorder/functions/registry.h"

FunctionId enter_uncounted(Recording *recording, PyCodeObject *code) {
    FunctionId function;
    if (!registry_find_code(code, &function)) {
        function = registry_add_code(code);
    }
    if (function == NO_FUNCTION || !recording_enter(recording, function, code, false)) {
        return NO_FUNCTION;
    }
    recording->tree.current->calls -= recording->overflow.stack.depth == 0;
    return function;
}

/* asyncio's own list of tasks could only be read by running Python code. */
static struct {
    PyObject *type;
    PyObject **items;
    size_t count;
    size_t capacity;
    bool failed;
} found;

static void note_task(PyObject *object) {
    if ((PyObject *)object->ob_type == found.type) {
        found.failed |= !ARRAY_RESERVE(found.items, found.capacity, found.count + 1);
        if (!found.failed) {
            found.items[found.count++] = object;
        }
    }
}

static bool enter_link(void *context, const void *frame, PyCodeObject *code) {
    Recording *recording = context;
    Coroutine link = {(uintptr_t)frame, enter_uncounted(recording, code)};
    return link.function != NO_FUNCTION && coroutines_append(&recording->tasks.chain, link);
}

/* Does what the task's yields would have done. */
static bool suspend_task(Recording *recording, PyObject *task, PyObject *loop) {
    Coroutines *chain = &recording->tasks.chain;
    chain->count = 0;
    bool ok = visit_suspended_chain(task, loop, enter_link, recording);
    if (!ok || chain->count == 0) {
        return ok;
    }
    for (size_t outer = 0, inner = chain->count - 1; outer < inner; outer++, inner--) {
        Coroutine link = chain->items[outer];
        chain->items[outer] = chain->items[inner];
        chain->items[inner] = link;
    }
    Coroutines awaited = {0};
    ok = awaits_find_tasks((const void *)chain->items[0].frame, task_future(task), &awaited) &&
         tasks_suspend(&recording->tasks, &awaited, recording->tree.last_ticks);
    free(awaited.items);
    for (size_t at = 0; ok && at < chain->count; at++) {
        ok = recording_suspend(recording, chain->items[at].frame, chain->items[at].function);
        if (at > 0) {
            tasks_pass_yield(&recording->tasks);
        }
        recording_leave(recording);
    }
    return ok;
}

bool open_awaits_begin(Recording *recording, PyObject *loop) {
    static bool knows_heap;
    knows_heap = knows_heap || (INTERPRETER_SUITS_THUNKS && heap_init());
    found.type = knows_heap ? plain_global("_asyncio", "Task") : NULL;
    if (found.type) {
        heap_visit_all(note_task);
        Py_DECREF(found.type);
    }
    bool ok = !found.failed;
    for (size_t at = 0; ok && at < found.count; at++) {
        ok = suspend_task(recording, found.items[at], loop);
    }
    free((void *)found.items);
    memset((void *)&found, 0, sizeof found);
    return ok;
}
