#include "recording/suspensions.h"

#include <stdlib.h>

#include "base/array.h"

static uint64_t add_waits(Suspensions *suspensions, NodeId node, FunctionId function,
                          uint64_t whole) {
    size_t at = suspensions->count;
    if (!ARRAY_RESERVE(suspensions->waits, suspensions->capacity, at + 1) ||
        !key_map_set(&suspensions->index, key_pair(node, function), at)) {
        return KEY_MAP_ABSENT;
    }
    suspensions->waits[suspensions->count++] =
        (Waits){.node = node, .function = function, .whole = (uint32_t)whole};
    return at;
}

/* Finds or adds. Returns KEY_MAP_ABSENT when memory runs out. */
static uint64_t find_waits(Suspensions *suspensions, NodeId node, FunctionId function) {
    uint64_t at = key_map_get(&suspensions->index, key_pair(node, function));
    if (at != KEY_MAP_ABSENT) {
        return at;
    }
    uint64_t whole = key_map_get(&suspensions->index, key_pair(NO_NODE, function));
    if (whole == KEY_MAP_ABSENT) {
        whole = add_waits(suspensions, NO_NODE, function, suspensions->count);
    }
    return node == NO_NODE || whole == KEY_MAP_ABSENT
               ? whole
               : add_waits(suspensions, node, function, whole);
}

bool suspensions_begin(Suspensions *suspensions, uintptr_t coroutine, NodeId node,
                       FunctionId function, uint64_t now) {
    /* An earlier coroutine at this address can have ended where we did not see it. */
    if (key_map_get(&suspensions->open, coroutine) != KEY_MAP_ABSENT) {
        suspensions_end(suspensions, coroutine, now);
    }
    uint64_t at = find_waits(suspensions, node, function);
    if (at == KEY_MAP_ABSENT || !key_map_set(&suspensions->open, coroutine, at)) {
        return false;
    }
    Waits *waits = &suspensions->waits[at];
    overlap_open(&suspensions->waits[waits->whole].overlap, now);
    if (node == NO_NODE) {
        return now == KEY_MAP_ABSENT || key_map_set(&suspensions->without_node, coroutine, now);
    }
    overlap_open(&waits->overlap, now);
    return true;
}

uint64_t suspensions_end(Suspensions *suspensions, uintptr_t coroutine, uint64_t now) {
    uint64_t at = key_map_remove(&suspensions->open, coroutine);
    if (at == KEY_MAP_ABSENT) {
        return 0;
    }
    Waits *waits = &suspensions->waits[at];
    overlap_close(&suspensions->waits[waits->whole].overlap, now);
    if (waits->node == NO_NODE) {
        uint64_t since = key_map_remove(&suspensions->without_node, coroutine);
        return since == KEY_MAP_ABSENT ? 0 : now - since;
    }
    overlap_close(&waits->overlap, now);
    return 0;
}

void suspensions_end_all(Suspensions *suspensions, uint64_t now) {
    for (size_t at = 0; at < suspensions->count; at++) {
        overlap_settle(&suspensions->waits[at].overlap, now);
        suspensions->waits[at].overlap.open = 0;
    }
    key_map_free(&suspensions->open);
    key_map_free(&suspensions->without_node);
}

bool suspensions_add(Suspensions *suspensions, const Suspensions *other, const NodeId *matches) {
    for (size_t index = 0; index < other->count; index++) {
        const Waits *source = &other->waits[index];
        if (is_cut_entry(source->node)) {
            continue;
        }
        NodeId node = source->node == NO_NODE ? NO_NODE : matches[source->node];
        uint64_t at = find_waits(suspensions, node, source->function);
        if (at == KEY_MAP_ABSENT) {
            return false;
        }
        suspensions->waits[at].overlap.ticks += source->overlap.ticks;
    }
    return true;
}

bool suspensions_copy(Suspensions *suspensions, uint64_t now, Track *track) {
    AwaitTree *functions = &track->awaits.functions;
    for (size_t at = 0; at < suspensions->count; at++) {
        Waits *waits = &suspensions->waits[at];
        overlap_settle(&waits->overlap, now);
        double ticks = overlap_time(waits->overlap.ticks);
        if (waits->node != NO_NODE) {
            Tally *tally = is_cut_entry(waits->node)
                               ? &track->cut_calls[waits->node - CUT_ENTRY].tally
                               : &track->nodes[waits->node].tally;
            tally->wait_ticks += ticks;
            continue;
        }
        AwaitId id = await_tree_child(functions, ROOT_AWAIT, waits->function);
        if (id == NO_AWAIT) {
            return false;
        }
        functions->nodes[id].tally.ticks = ticks;
    }
    return true;
}

void suspensions_free(Suspensions *suspensions) {
    free(suspensions->waits);
    key_map_free(&suspensions->index);
    key_map_free(&suspensions->open);
    key_map_free(&suspensions->without_node);
    *suspensions = (Suspensions){0};
}
