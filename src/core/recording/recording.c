#include "recording/recording.h"

#include <stdlib.h>

bool recording_init(Recording *recording, RecordingRules *rules) {
    *recording = (Recording){.rules = rules};
    return live_tree_init(&recording->tree);
}

static void free_parked_stacks(Recording *recording) {
    for (size_t at = 0; at < recording->parked.capacity; at++) {
        uint64_t address = recording->parked.slots[at].value;
        if (address != KEY_MAP_ABSENT) {
            ParkedStack *stack = (ParkedStack *)(uintptr_t)address;
            free(stack->overflow.frames);
            free(stack);
        }
    }
    key_map_free(&recording->parked);
}

void recording_free(Recording *recording) {
    line_tree_free(&recording->lines);
    live_tree_free(&recording->tree);
    overflow_free(&recording->overflow);
    free(recording->log.events);
    free_parked_stacks(recording);
    suspensions_free(&recording->suspensions);
    tasks_free(&recording->tasks);
    key_map_free(&recording->blocked);
}

void recording_advance(Recording *recording, uint64_t now) {
    if (recording->overflow.stack.depth) {
        overflow_charge(&recording->overflow, now - recording->tree.last_ticks, 0);
    }
    live_tree_charge(&recording->tree, now);
}

void recording_add_overhead(Recording *recording, uint64_t parts) {
    if (recording->overflow.stack.depth) {
        overflow_charge(&recording->overflow, 0, parts);
    }
    recording->tree.current->overhead_parts += parts;
}

static bool add_blocked(Recording *recording, NodeId node, uint64_t ticks) {
    return ticks == 0 ||
           key_map_set(&recording->blocked, node, recording_blocked_ticks(recording, node) + ticks);
}

bool recording_add_blocked(Recording *recording, uint64_t ticks) {
    if (recording->overflow.stack.depth) {
        overflow_frame(&recording->overflow, 0)->blocked_ticks += ticks;
        recording->overflow.blocked_ticks += ticks;
    }
    return add_blocked(recording, live_tree_id(&recording->tree, recording->tree.current), ticks);
}

static void log_entry(Recording *recording, FunctionId function, TimelineKind kind) {
    event_log_enter(&recording->log, &recording->rules->event_limits,
                    (LoggedEvent){recording->tree.last_ticks, function, kind});
}

static LiveNode *add_child(LiveTree *tree, FunctionId function) {
    LiveNode *child = live_tree_add(tree, live_tree_id(tree, tree->current), function);
    if (child) {
        *tree->guess = live_tree_id(tree, child);
    }
    return child;
}

/* Below a cut, the counts no longer tell who paid for a call, so its cost is booked at once. */
static bool enter_below_cut(Recording *recording, FunctionId function, bool resumed) {
    const RecordingRules *rules = recording->rules;
    LiveTree *tree = &recording->tree;
    EntryCost cost = cost_of_entry(&rules->costs, rules->functions, function, resumed);
    recording_add_overhead(recording, (uint64_t)(cost.caller * PARTS_PER_TICK));
    if (recording->overflow.stack.depth == 0) {
        LiveNode *leaf = live_tree_child(tree, CUT_FUNCTION);
        leaf = leaf ? leaf : add_child(tree, CUT_FUNCTION);
        if (!leaf) {
            return false;
        }
        live_tree_enter(tree, leaf, NULL, resumed);
    }
    OverflowEntry *entry = overflow_push(&recording->overflow, tree, rules->functions, function);
    if (!entry) {
        return false;
    }
    entry->calls += !resumed;
    entry->resumes += resumed;
    recording_add_overhead(recording, (uint64_t)(cost.callee * PARTS_PER_TICK));
    return true;
}

bool recording_enter(Recording *recording, FunctionId function, const void *key, bool resumed) {
    LiveTree *tree = &recording->tree;
    LiveNode *child = NULL;
    if (recording->overflow.stack.depth == 0) {
        child = live_tree_child(tree, function);
        if (!child && recording->rules->spare_nodes) {
            child = add_child(tree, function);
            if (!child) {
                return false;
            }
            recording->rules->spare_nodes--;
        }
    }
    if (child) {
        live_tree_enter(tree, child, key, resumed);
    } else if (!enter_below_cut(recording, function, resumed)) {
        return false;
    }
    if (recording->rules->timeline) {
        log_entry(recording, function, resumed ? TIMELINE_RESUME : TIMELINE_CALL);
    }
    return true;
}

/* Goes down the running stack, one frame a step. */
typedef struct {
    const Recording *recording;
    size_t height;
    const LiveNode *node;
} StackWalk;

static StackWalk start_walk(const Recording *recording) {
    const LiveNode *node = recording->tree.current;
    bool cut = node->function == CUT_FUNCTION;
    return (StackWalk){recording, 0, cut ? &recording->tree.nodes[node->parent] : node};
}

/* Returns NO_FUNCTION at the bottom. */
static FunctionId next_frame(StackWalk *walk) {
    if (walk->height < walk->recording->overflow.stack.depth) {
        return overflow_frame(&walk->recording->overflow, walk->height++)->callee;
    }
    FunctionId function = walk->node->function;
    if (function != NO_FUNCTION) {
        walk->node = &walk->recording->tree.nodes[walk->node->parent];
        walk->height++;
    }
    return function;
}

size_t recording_frames_through(const Recording *recording, FunctionId function) {
    StackWalk walk = start_walk(recording);
    for (FunctionId frame; (frame = next_frame(&walk)) != NO_FUNCTION;) {
        if (frame == function) {
            return walk.height;
        }
    }
    return 0;
}

FunctionId recording_leave(Recording *recording) {
    StackWalk walk = start_walk(recording);
    FunctionId function = next_frame(&walk);
    if (function == NO_FUNCTION) {
        return function;
    }
    if (recording->overflow.stack.depth) {
        overflow_pop(&recording->overflow);
    }
    if (recording->overflow.stack.depth == 0) {
        live_tree_leave(&recording->tree);
    }
    if (recording->log.open || recording->log.open_dropped) {
        event_log_leave(&recording->log, &recording->rules->event_limits,
                        recording->tree.last_ticks);
    }
    return function;
}

bool recording_suspend(Recording *recording, uintptr_t coroutine, FunctionId function) {
    const LiveTree *tree = &recording->tree;
    const Overflow *overflow = &recording->overflow;
    NodeId node = tree->current->function == function ? live_tree_id(tree, tree->current) : NO_NODE;
    if (overflow->stack.depth && overflow_frame(overflow, 0)->callee == function) {
        node = CUT_ENTRY + (NodeId)(overflow_frame(overflow, 0) - overflow->entries);
    }
    return suspensions_begin(&recording->suspensions, coroutine, node, function, tree->last_ticks);
}

/* A call has no node if it began before the recording did, so that wait goes where it goes on. */
void recording_wake(Recording *recording, uintptr_t coroutine) {
    uint64_t waited =
        suspensions_end(&recording->suspensions, coroutine, recording->tree.last_ticks);
    if (recording->overflow.stack.depth) {
        overflow_frame(&recording->overflow, 0)->wait_ticks += waited;
    } else {
        recording->tree.current->wait_ticks += waited;
    }
}

static void return_to_root(Recording *recording) {
    event_log_leave_all(&recording->log, &recording->rules->event_limits,
                        recording->tree.last_ticks);
    live_tree_move_to(&recording->tree, &recording->tree.nodes[ROOT_NODE]);
}

static bool park_stack(Recording *recording) {
    NodeId node = live_tree_id(&recording->tree, recording->tree.current);
    if (node == ROOT_NODE) {
        return true;
    }
    ParkedStack *stack = malloc(sizeof *stack);
    if (!stack || !key_map_set(&recording->parked, recording->stack_key, (uintptr_t)stack)) {
        free(stack);
        return false;
    }
    *stack = (ParkedStack){node, overflow_park(&recording->overflow)};
    return_to_root(recording);
    return true;
}

static bool log_reentry(Recording *recording) {
    StackWalk walk = start_walk(recording);
    while (next_frame(&walk) != NO_FUNCTION) {
    }
    size_t depth = walk.height;
    FunctionId *frames = calloc(depth + 1, sizeof *frames);
    if (!frames) {
        return false;
    }
    walk = start_walk(recording);
    for (size_t at = 0; at < depth; at++) {
        frames[at] = next_frame(&walk);
    }
    while (depth--) {
        log_entry(recording, frames[depth], TIMELINE_REENTER);
    }
    free(frames);
    return true;
}

bool recording_switch_stack(Recording *recording, uintptr_t stack_key) {
    if (!park_stack(recording)) {
        return false;
    }
    recording->stack_key = stack_key;
    uint64_t address = key_map_remove(&recording->parked, stack_key);
    if (address == KEY_MAP_ABSENT) {
        return true;
    }
    ParkedStack stack = *(ParkedStack *)(uintptr_t)address;
    free((void *)(uintptr_t)address);
    live_tree_move_to(&recording->tree, &recording->tree.nodes[stack.node]);
    return overflow_unpark(&recording->overflow, &recording->tree, recording->rules->functions,
                           stack.overflow) &&
           (!recording->rules->timeline || log_reentry(recording));
}

void recording_close(Recording *recording) {
    free(overflow_park(&recording->overflow).frames);
    return_to_root(recording);
    free_parked_stacks(recording);
    suspensions_end_all(&recording->suspensions, recording->tree.last_ticks);
    tasks_end_all(&recording->tasks, recording->tree.last_ticks);
}

static bool absorb_lines(Recording *recording, const Recording *other) {
    size_t apart = recording->lines.children.count + other->lines.children.count;
    bool ok = line_tree_add(&recording->lines, &other->lines, NULL, 1);
    recording->rules->spare_line_nodes += (int64_t)(apart - recording->lines.children.count);
    return ok;
}

static void move_waits_to_entries(Recording *recording) {
    for (size_t at = 0; at < recording->suspensions.count; at++) {
        Waits *waits = &recording->suspensions.waits[at];
        if (is_cut_entry(waits->node)) {
            recording->overflow.entries[waits->node - CUT_ENTRY].wait_ticks += waits->overlap.ticks;
            waits->overlap.ticks = 0;
        }
    }
}

bool recording_absorb(Recording *recording, Recording *other) {
    LiveTree *tree = &recording->tree;
    NodeId *matches = calloc(other->tree.count, sizeof *matches);
    bool ok = matches != NULL;
    for (size_t id = ROOT_NODE + 1; ok && id < other->tree.count; id++) {
        const LiveNode *source = &other->tree.nodes[id];
        LiveNode *node = live_tree_find(tree, matches[source->parent], source->function);
        recording->rules->spare_nodes += node && source->function != CUT_FUNCTION;
        node = node ? node : live_tree_add(tree, matches[source->parent], source->function);
        ok = node != NULL;
        if (ok) {
            matches[id] = live_tree_id(tree, node);
            node->calls += source->calls;
            node->resumes += source->resumes;
            node->self_ticks += source->self_ticks;
            node->wait_ticks += source->wait_ticks;
            node->overhead_parts += source->overhead_parts;
            ok = add_blocked(recording, matches[id], recording_blocked_ticks(other, (NodeId)id));
        }
    }
    ok = ok && suspensions_add(&recording->suspensions, &other->suspensions, matches) &&
         tasks_add(&recording->tasks, &other->tasks);
    free(matches);
    move_waits_to_entries(other);
    event_log_drop(&other->log, &recording->rules->event_limits, &recording->log);
    return ok && absorb_lines(recording, other) &&
           overflow_add(&recording->overflow, recording->rules->functions, &other->overflow);
}
