#include "recording/overflow.h"

#include <stdlib.h>

#include "base/array.h"

/* The classic table must come out as if the collector were no frame, so it is nobody's caller. */
static const LiveNode *calling_node(const LiveTree *tree, const Functions *functions, NodeId id) {
    const LiveNode *node = &tree->nodes[id];
    return function_is_collector(functions, node->function) ? &tree->nodes[node->parent] : node;
}

static PairId pair_of_node(Overflow *overflow, const LiveTree *tree, const Functions *functions,
                           NodeId id) {
    const LiveNode *node = &tree->nodes[id];
    return ancestry_pair(&overflow->ancestry, functions,
                         calling_node(tree, functions, node->parent)->function, node->function);
}

/* Moves the ancestry to the parent of the current cut leaf. The way there is no longer than the
 * events since the last move, so its cost is constant for each event. */
static bool mark_path(Overflow *overflow, const LiveTree *tree, const Functions *functions) {
    NodeId old = overflow->marked;
    NodeId new = overflow->marked = tree->current->parent;
    while (old != new) {
        /* The greater id cannot be an ancestor of the other. */
        bool leaving = old > new;
        NodeId *id = leaving ? &old : &new;
        PairId pair = pair_of_node(overflow, tree, functions, *id);
        if (pair == NO_PAIR) {
            return false;
        }
        if (leaving) {
            ancestry_pop(&overflow->ancestry, pair);
        } else {
            ancestry_push(&overflow->ancestry, pair);
        }
        *id = tree->nodes[*id].parent;
    }
    return true;
}

/* `pair` is that of the caller and callee in `wanted`. */
static OverflowEntry *find_entry(Overflow *overflow, PairId pair, const OverflowEntry *wanted) {
    /* There are far fewer than 2**28 functions, and for NO_FUNCTION the sum is 0. */
    uint64_t key =
        key_pair(pair, (wanted->outer_caller + 1) << OUTERMOST_KINDS | wanted->outermost);
    uint64_t at = key_map_get(&overflow->entry_index, key);
    if (at == KEY_MAP_ABSENT) {
        at = overflow->entry_count;
        if (!ARRAY_RESERVE(overflow->entries, overflow->entry_capacity, at + 1) ||
            !key_map_set(&overflow->entry_index, key, at)) {
            return NULL;
        }
        overflow->entries[overflow->entry_count++] =
            (OverflowEntry){.caller = wanted->caller,
                            .callee = wanted->callee,
                            .outer_caller = wanted->outer_caller,
                            .outermost = wanted->outermost};
    }
    return &overflow->entries[at];
}

static FunctionId next_caller(const Overflow *overflow, const LiveTree *tree,
                              const Functions *functions) {
    if (overflow->stack.depth == 0) {
        return calling_node(tree, functions, overflow->marked)->function;
    }
    const OverflowEntry *top = overflow_frame(overflow, 0);
    return function_is_collector(functions, top->callee) ? top->caller : top->callee;
}

static FunctionId caller_of_top(const Overflow *overflow, const LiveTree *tree) {
    if (overflow->stack.depth) {
        return overflow_frame(overflow, 0)->caller;
    }
    NodeId parent = tree->nodes[overflow->marked].parent;
    return parent == NO_NODE ? NO_FUNCTION : tree->nodes[parent].function;
}

OverflowEntry *overflow_push(Overflow *overflow, const LiveTree *tree, const Functions *functions,
                             FunctionId function) {
    OverflowStack *stack = &overflow->stack;
    if (!ARRAY_RESERVE(stack->frames, stack->capacity, stack->depth + 1) ||
        !mark_path(overflow, tree, functions)) {
        return NULL;
    }
    bool collects = function_is_collector(functions, function);
    OverflowEntry wanted = {.caller = next_caller(overflow, tree, functions),
                            .callee = function,
                            .outer_caller = collects ? caller_of_top(overflow, tree) : NO_FUNCTION};
    PairId pair = ancestry_pair(&overflow->ancestry, functions, wanted.caller, function);
    if (pair == NO_PAIR) {
        return NULL;
    }
    wanted.outermost = ancestry_push(&overflow->ancestry, pair);
    OverflowEntry *entry = find_entry(overflow, pair, &wanted);
    if (entry) {
        stack->frames[stack->depth++] = (OverflowFrame){(uint32_t)(entry - overflow->entries),
                                                        pair,
                                                        overflow->ticks,
                                                        overflow->overhead_parts,
                                                        overflow->blocked_ticks,
                                                        overflow->collecting};
        SHARED_WRITE(overflow->collecting, collects);
    }
    return entry;
}

static void restart_frame(const Overflow *overflow, OverflowFrame *frame) {
    frame->start_ticks = overflow->ticks;
    frame->start_overhead_parts = overflow->overhead_parts;
    frame->start_blocked_ticks = overflow->blocked_ticks;
}

static void settle_frame(Overflow *overflow, OverflowFrame *frame) {
    OverflowEntry *entry = &overflow->entries[frame->entry];
    entry->total_ticks += overflow->ticks - frame->start_ticks;
    entry->total_overhead_parts += overflow->overhead_parts - frame->start_overhead_parts;
    entry->total_blocked_ticks += overflow->blocked_ticks - frame->start_blocked_ticks;
    restart_frame(overflow, frame);
}

void overflow_pop(Overflow *overflow) {
    OverflowFrame *frame = &overflow->stack.frames[--overflow->stack.depth];
    settle_frame(overflow, frame);
    ancestry_pop(&overflow->ancestry, frame->pair);
    SHARED_WRITE(overflow->collecting, frame->over_collector);
}

void overflow_settle(Overflow *overflow) {
    for (size_t at = 0; at < overflow->stack.depth; at++) {
        settle_frame(overflow, &overflow->stack.frames[at]);
    }
}

OverflowStack overflow_park(Overflow *overflow) {
    OverflowStack parked = overflow->stack;
    while (overflow->stack.depth) {
        overflow_pop(overflow);
    }
    overflow->stack = (OverflowStack){0};
    return parked;
}

bool overflow_unpark(Overflow *overflow, const LiveTree *tree, const Functions *functions,
                     OverflowStack stack) {
    if (stack.depth && !mark_path(overflow, tree, functions)) {
        free(stack.frames);
        return false;
    }
    for (size_t at = 0; at < stack.depth; at++) {
        ancestry_push(&overflow->ancestry, stack.frames[at].pair);
        restart_frame(overflow, &stack.frames[at]);
    }
    free(overflow->stack.frames);
    overflow->stack = stack;
    return true;
}

bool overflow_add(Overflow *overflow, const Functions *functions, const Overflow *other) {
    for (size_t at = 0; at < other->entry_count; at++) {
        const OverflowEntry *source = &other->entries[at];
        PairId pair = ancestry_pair(&overflow->ancestry, functions, source->caller, source->callee);
        OverflowEntry *entry = pair == NO_PAIR ? NULL : find_entry(overflow, pair, source);
        if (!entry) {
            return false;
        }
        entry->calls += source->calls;
        entry->resumes += source->resumes;
        entry->wait_ticks += source->wait_ticks;
        entry->self_ticks += source->self_ticks;
        entry->overhead_parts += source->overhead_parts;
        entry->total_ticks += source->total_ticks;
        entry->total_overhead_parts += source->total_overhead_parts;
        entry->blocked_ticks += source->blocked_ticks;
        entry->total_blocked_ticks += source->total_blocked_ticks;
    }
    return true;
}

void overflow_free(Overflow *overflow) {
    free(overflow->stack.frames);
    free(overflow->entries);
    key_map_free(&overflow->entry_index);
    ancestry_free(&overflow->ancestry);
    *overflow = (Overflow){0};
}
