#include "recording/tasks.h"

#include <stdlib.h>

#include "base/array.h"

struct LiveAwait {
    Overlap all;
    Overlap own;
    uint64_t calls;
    AwaitId guess; /* the child that was entered last */
    uint32_t depth;
};

typedef struct Join {
    Task *awaiter;
    Task *task;
    FunctionId function; /* the task's outermost */
    AwaitId node; /* open, unless it is NO_AWAIT */
    struct Join *next_of_awaiter;
    struct Join **link_of_awaiter; /* what points to it in that list */
    struct Join *next_of_task;
    struct Join **link_of_task;
} Join;

typedef struct {
    Coroutine coroutine;
    AwaitId counted; /* the node at which this call was last counted; the root if at none */
} Link;

struct Task {
    uintptr_t root;
    Link *links; /* its latest chain, outermost first */
    size_t length; /* less those that have returned since */
    size_t capacity;
    bool suspended;
    bool placed; /* if so, the nodes from `leaf` up to `base`, which is not one of them, are open */
    bool waits_by_itself; /* so is the own time of `leaf` */
    AwaitId base;
    AwaitId leaf;
    Join *host;
    Join *joins; /* those that it waits in */
    Join *awaiters;
};

bool coroutines_append(Coroutines *coroutines, Coroutine coroutine) {
    if (!ARRAY_RESERVE(coroutines->items, coroutines->capacity, coroutines->count + 1)) {
        return false;
    }
    coroutines->items[coroutines->count++] = coroutine;
    return true;
}

static Task *task_at(uint64_t address) {
    return address == KEY_MAP_ABSENT ? NULL : (Task *)(uintptr_t)address;
}

/* Finds or adds. Returns NULL when memory runs out. */
static Task *task_of_root(Tasks *tasks, uintptr_t root) {
    Task *task = task_at(key_map_get(&tasks->by_root, root));
    if (task) {
        return task;
    }
    task = calloc(1, sizeof *task);
    if (!task || !key_map_set(&tasks->by_root, root, (uintptr_t)task)) {
        free(task);
        return NULL;
    }
    task->root = root;
    return task;
}

/* Returns NO_AWAIT if there is no room for it, in the limits or in memory. */
static AwaitId add_node(Tasks *tasks, AwaitId parent, FunctionId function) {
    size_t count = tasks->tree.count;
    uint32_t depth = count ? tasks->live[parent].depth + 1 : 1;
    if (count >= MOST_AWAIT_NODES || depth > DEEPEST_AWAIT) {
        tasks->incomplete = true;
        return NO_AWAIT;
    }
    AwaitId id = ARRAY_RESERVE(tasks->live, tasks->live_capacity, count + 2)
                     ? await_tree_child(&tasks->tree, parent, function)
                     : NO_AWAIT;
    if (id == NO_AWAIT) {
        tasks->failed = tasks->incomplete = true;
        return id;
    }
    if (count == 0) {
        tasks->live[ROOT_AWAIT] = (LiveAwait){0};
    }
    tasks->live[id] = (LiveAwait){.depth = depth};
    return id;
}

static AwaitId find_node(Tasks *tasks, AwaitId parent, FunctionId function) {
    if (tasks->tree.count && tasks->tree.nodes[tasks->live[parent].guess].function == function) {
        return tasks->live[parent].guess;
    }
    AwaitId id = await_tree_find(&tasks->tree, parent, function);
    id = id == NO_AWAIT ? add_node(tasks, parent, function) : id;
    if (id != NO_AWAIT) {
        tasks->live[parent].guess = id;
    }
    return id;
}

static void update_own_wait(Tasks *tasks, Task *task, uint64_t now) {
    bool wanted = task->placed && !task->joins;
    if (wanted != task->waits_by_itself) {
        (wanted ? overlap_open : overlap_close)(&tasks->live[task->leaf].own, now);
        task->waits_by_itself = wanted;
    }
}

static void close_join_node(Tasks *tasks, Join *join, uint64_t now) {
    if (join->node != NO_AWAIT) {
        overlap_close(&tasks->live[join->node].all, now);
        join->node = NO_AWAIT;
    }
}

/* Closes the nodes of a task, and of those that it hosts. Each of those is deeper in the tree, so
 * the recursion here and in `place` is bounded by DEEPEST_AWAIT. */
static void lift(Tasks *tasks, Task *task, uint64_t now) { /* NOLINT(misc-no-recursion) */
    if (!task->placed) {
        return;
    }
    task->placed = false;
    update_own_wait(tasks, task, now);
    for (AwaitId id = task->leaf; id != task->base; id = tasks->tree.nodes[id].parent) {
        overlap_close(&tasks->live[id].all, now);
    }
    for (Join *join = task->joins; join; join = join->next_of_awaiter) {
        if (join->task->host == join) {
            lift(tasks, join->task, now);
        }
        close_join_node(tasks, join, now);
    }
}

/* A host keeps the node of the outermost coroutine open, also while the task runs. */
static void open_chain(Tasks *tasks, Task *task, uint64_t now) {
    for (size_t at = task->host != NULL; at < task->length; at++) {
        Link *link = &task->links[at];
        if (link->coroutine.function == NO_FUNCTION) {
            continue;
        }
        AwaitId id = find_node(tasks, task->leaf, link->coroutine.function);
        if (id == NO_AWAIT) {
            return;
        }
        overlap_open(&tasks->live[id].all, now);
        tasks->live[id].calls += link->counted != id;
        link->counted = task->leaf = id;
    }
}

static void place(Tasks *tasks, Task *task, uint64_t now) { /* NOLINT(misc-no-recursion) */
    if (!task->suspended || task->placed || (task->host && task->host->node == NO_AWAIT)) {
        return;
    }
    task->base = task->leaf = task->host ? task->host->node : ROOT_AWAIT;
    open_chain(tasks, task, now);
    task->placed = task->leaf != ROOT_AWAIT;
    update_own_wait(tasks, task, now);
    for (Join *join = task->joins; task->placed && join; join = join->next_of_awaiter) {
        join->node = find_node(tasks, task->leaf, join->function);
        if (join->node != NO_AWAIT) {
            overlap_open(&tasks->live[join->node].all, now);
            tasks->live[join->node].calls++;
            if (join->task->host == join) {
                place(tasks, join->task, now);
            }
        }
    }
}

/* Tasks that await each other in a ring cannot all be below one another. */
static bool may_host(const Task *awaiter, const Task *task) {
    for (size_t steps = 0; awaiter != task && steps < DEEPEST_AWAIT; steps++) {
        if (!awaiter->host) {
            return true;
        }
        awaiter = awaiter->host->awaiter;
    }
    return false;
}

/* The awaiter must not be placed yet. */
static bool add_join(Tasks *tasks, Task *awaiter, Coroutine awaited, uint64_t now) {
    Task *task = task_of_root(tasks, awaited.frame);
    if (task && (task == awaiter || (task->awaiters && task->awaiters->awaiter == awaiter))) {
        return true;
    }
    Join *join = task ? malloc(sizeof *join) : NULL;
    if (!join) {
        return false;
    }
    *join = (Join){awaiter,         task,           awaited.function, NO_AWAIT, awaiter->joins,
                   &awaiter->joins, task->awaiters, &task->awaiters};
    if (awaiter->joins) {
        awaiter->joins->link_of_awaiter = &join->next_of_awaiter;
    }
    if (task->awaiters) {
        task->awaiters->link_of_task = &join->next_of_task;
    }
    awaiter->joins = task->awaiters = join;
    if (!task->host && may_host(awaiter, task)) {
        lift(tasks, task, now);
        task->host = join;
    }
    return true;
}

static void free_task(Task *task) {
    free(task->links);
    free(task);
}

static void forget_task(Tasks *tasks, Task *task) {
    key_map_remove(&tasks->by_root, task->root);
    tasks->running = tasks->running == task ? NULL : tasks->running;
    free_task(task);
}

static void end_join(Tasks *tasks, Join *join, uint64_t now) {
    Task *task = join->task;
    *join->link_of_awaiter = join->next_of_awaiter;
    if (join->next_of_awaiter) {
        join->next_of_awaiter->link_of_awaiter = join->link_of_awaiter;
    }
    *join->link_of_task = join->next_of_task;
    if (join->next_of_task) {
        join->next_of_task->link_of_task = join->link_of_task;
    }
    close_join_node(tasks, join, now);
    update_own_wait(tasks, join->awaiter, now);
    if (task->host == join) {
        lift(tasks, task, now);
        Join *heir = task->awaiters;
        task->host = heir && may_host(heir->awaiter, task) ? heir : NULL;
        place(tasks, task, now);
    }
    free(join);
}

static void wake(Tasks *tasks, Task *task, uint64_t now) {
    tasks->yields_left = 0;
    if (!task->suspended) {
        return;
    }
    key_map_remove(&tasks->by_leaf, task->links[task->length - 1].coroutine.frame);
    lift(tasks, task, now);
    task->suspended = false;
    for (Join *join = task->joins, *next; join; join = next) {
        next = join->next_of_awaiter;
        Task *awaited = join->task;
        end_join(tasks, join, now);
        if (!awaited->awaiters && awaited->capacity == 0) {
            forget_task(tasks, awaited);
        }
    }
}

bool tasks_expect_yield(const Tasks *tasks, uintptr_t frame) {
    return tasks->yields_left &&
           tasks->yielding->links[tasks->yields_left - 1].coroutine.frame == frame;
}

/* The calls that the task was in at its last suspension, and still is, are not counted again. */
static bool take_chain(Task *task, const Coroutines *chain) {
    if (!ARRAY_RESERVE(task->links, task->capacity, chain->count)) {
        return false;
    }
    for (size_t at = 0; at < chain->count; at++) {
        Coroutine coroutine = chain->items[chain->count - 1 - at];
        bool same = at < task->length && task->links[at].coroutine.frame == coroutine.frame;
        task->links[at] = (Link){coroutine, same ? task->links[at].counted : ROOT_AWAIT};
    }
    task->length = chain->count;
    return true;
}

bool tasks_suspend(Tasks *tasks, const Coroutines *awaited, uint64_t now) {
    const Coroutines *chain = &tasks->chain;
    /* Either frame can be at the address of one that ended where we did not see it. */
    tasks_resume(tasks, chain->items[0].frame, now);
    Task *task = task_of_root(tasks, chain->items[chain->count - 1].frame);
    if (!task) {
        return false;
    }
    wake(tasks, task, now);
    if (!take_chain(task, chain) ||
        !key_map_set(&tasks->by_leaf, chain->items[0].frame, (uintptr_t)task)) {
        return false;
    }
    task->suspended = true;
    tasks->running = tasks->running == task ? NULL : tasks->running;
    tasks->yielding = task;
    tasks->yields_left = task->length - 1;
    bool ok = true;
    for (size_t at = 0; ok && awaited && at < awaited->count; at++) {
        ok = add_join(tasks, task, awaited->items[at], now);
    }
    place(tasks, task, now);
    return ok && !tasks->failed;
}

/* The innermost coroutine always goes on. An exception does not pass through those around it. */
void tasks_resume(Tasks *tasks, uintptr_t frame, uint64_t now) {
    Task *task = task_at(key_map_get(&tasks->by_leaf, frame));
    tasks->yields_left = 0;
    if (task) {
        wake(tasks, task, now);
        tasks->running = task;
    }
}

void tasks_return(Tasks *tasks, uintptr_t frame, uint64_t now) {
    Task *running = tasks->running;
    if (running && running->length > 1 &&
        running->links[running->length - 1].coroutine.frame == frame) {
        running->length--;
    }
    Task *task = task_at(key_map_get(&tasks->by_root, frame));
    if (task) {
        wake(tasks, task, now);
        task->host = NULL;
        for (Join *join = task->awaiters, *next; join; join = next) {
            next = join->next_of_task;
            end_join(tasks, join, now);
        }
        forget_task(tasks, task);
    }
}

static void free_all_tasks(Tasks *tasks) {
    for (size_t at = 0; at < tasks->by_root.capacity; at++) {
        Task *task = task_at(tasks->by_root.slots[at].value);
        if (task) {
            for (Join *join = task->joins, *next; join; join = next) {
                next = join->next_of_awaiter;
                free(join);
            }
            free_task(task);
        }
    }
    key_map_free(&tasks->by_root);
    key_map_free(&tasks->by_leaf);
    tasks->running = NULL;
    tasks->yields_left = 0;
}

static void settle(Tasks *tasks, uint64_t now) {
    for (size_t id = 0; id < tasks->tree.count; id++) {
        overlap_settle(&tasks->live[id].all, now);
        overlap_settle(&tasks->live[id].own, now);
    }
}

void tasks_end_all(Tasks *tasks, uint64_t now) {
    settle(tasks, now);
    for (size_t id = 0; id < tasks->tree.count; id++) {
        tasks->live[id].all.open = tasks->live[id].own.open = 0;
    }
    free_all_tasks(tasks);
}

bool tasks_copy(Tasks *tasks, uint64_t now, AwaitTree *tree) {
    settle(tasks, now);
    for (size_t id = ROOT_AWAIT + 1; id < tasks->tree.count; id++) {
        const AwaitNode *node = &tasks->tree.nodes[id];
        const LiveAwait *live = &tasks->live[id];
        if (await_tree_child(tree, node->parent, node->function) == NO_AWAIT) {
            return false;
        }
        tree->nodes[id].tally =
            (AwaitTally){(int64_t)live->calls, overlap_time(live->all.ticks),
                         overlap_time(live->all.summed_ticks), overlap_time(live->own.ticks)};
    }
    return true;
}

bool tasks_add(Tasks *tasks, const Tasks *other) {
    AwaitId *matches = calloc(other->tree.count + 1, sizeof *matches);
    if (!matches) {
        return false;
    }
    for (size_t id = ROOT_AWAIT + 1; id < other->tree.count; id++) {
        const AwaitNode *node = &other->tree.nodes[id];
        AwaitId parent = matches[node->parent];
        matches[id] = parent == NO_AWAIT ? parent : find_node(tasks, parent, node->function);
        if (matches[id] != NO_AWAIT) {
            LiveAwait *live = &tasks->live[matches[id]];
            live->calls += other->live[id].calls;
            live->all.ticks += other->live[id].all.ticks;
            live->all.summed_ticks += other->live[id].all.summed_ticks;
            live->own.ticks += other->live[id].own.ticks;
        }
    }
    tasks->incomplete |= other->incomplete;
    free(matches);
    return !tasks->failed && !other->failed;
}

void tasks_free(Tasks *tasks) {
    free_all_tasks(tasks);
    await_tree_free(&tasks->tree);
    free(tasks->live);
    free(tasks->chain.items);
    *tasks = (Tasks){0};
}
