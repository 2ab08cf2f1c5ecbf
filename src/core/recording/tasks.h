/* Follows the tasks of one thread, and so builds its tree of awaits (model/awaits.h).
 *
 * A task is known by its outermost coroutine. While it is suspended, each coroutine of its chain
 * keeps a node of the tree open. A join is one task's wait for another, and lasts until the one
 * goes on or the other ends. The first join of a task is its host, and takes its chain along:
 *
 *     handle --join--> load_prices -> sleep        root - handle - load_prices - sleep
 *     report --join--/                                 `- report - load_prices
 *
 * Functions that return bool give false when memory runs out. */
#pragma once

#include "model/awaits.h"
#include "recording/overlap.h"

/* What is beyond these is left out of the tree. */
enum { MOST_AWAIT_NODES = 20000, DEEPEST_AWAIT = 128 };

typedef struct {
    uintptr_t frame;
    FunctionId function; /* NO_FUNCTION if it has not been recorded yet */
} Coroutine;

/* A zeroed one is empty. Its owner frees `items`. */
typedef struct {
    Coroutine *items;
    size_t count;
    size_t capacity;
} Coroutines;

bool coroutines_append(Coroutines *coroutines, Coroutine coroutine);

typedef struct Task Task;
typedef struct LiveAwait LiveAwait;

/* A zeroed one is empty. */
typedef struct {
    AwaitTree tree; /* only the shape: the times are in `live` */
    LiveAwait *live; /* by node */
    size_t live_capacity;
    KeyMap by_root; /* by frame: the address of its Task */
    KeyMap by_leaf; /* likewise for the innermost frame of a suspended task */
    Task *running; /* the latest to have gone on */
    Task *yielding; /* the latest to have been suspended, while `yields_left` */
    size_t yields_left;
    Coroutines chain; /* for the caller to fill before tasks_suspend, innermost first */
    bool incomplete; /* a limit was met */
    bool failed; /* memory ran out for a node */
} Tasks;

/* The coroutines of a chain yield one after another, from the inside out. This tells whether
 * `frame` is the next of one that tasks_suspend has had. */
bool tasks_expect_yield(const Tasks *tasks, uintptr_t frame);

static inline void tasks_pass_yield(Tasks *tasks) {
    tasks->yields_left--;
}

/* Suspends `tasks->chain`, which is not empty. It waits for the tasks in `awaited`, if any. */
bool tasks_suspend(Tasks *tasks, const Coroutines *awaited, uint64_t now);

/* Call these for each coroutine that goes on, and each that ends. */
void tasks_resume(Tasks *tasks, uintptr_t frame, uint64_t now);
void tasks_return(Tasks *tasks, uintptr_t frame, uint64_t now);

/* Ends every wait, and forgets the tasks. */
void tasks_end_all(Tasks *tasks, uint64_t now);

/* Fills the empty `tree` with the times up to `now`. */
bool tasks_copy(Tasks *tasks, uint64_t now, AwaitTree *tree);

/* Adds `other`, whose waits have ended. */
bool tasks_add(Tasks *tasks, const Tasks *other);

void tasks_free(Tasks *tasks);
