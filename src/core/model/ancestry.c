#include "model/ancestry.h"

#include <stdlib.h>

#include "base/array.h"

static bool find_counter(Ancestry *ancestry, unsigned kind, uint64_t key, uint32_t *counter) {
    uint64_t at = key_map_get(&ancestry->counter_index[kind], key);
    if (at == KEY_MAP_ABSENT) {
        at = ancestry->counter_count;
        if (!ARRAY_RESERVE(ancestry->activations, ancestry->counter_capacity, at + 1) ||
            !key_map_set(&ancestry->counter_index[kind], key, at)) {
            return false;
        }
        ancestry->activations[ancestry->counter_count++] = 0;
    }
    *counter = (uint32_t)at;
    return true;
}

PairId ancestry_pair(Ancestry *ancestry, const Functions *functions, FunctionId caller,
                     FunctionId callee) {
    uint64_t edge = key_pair(caller, callee);
    PairId id = (PairId)key_map_get(&ancestry->pair_index, edge);
    if (id != NO_PAIR) {
        return id;
    }
    FunctionId caller_label = caller == NO_FUNCTION ? caller : functions->items[caller].label;
    FunctionId callee_label = functions->items[callee].label;
    /* In the order of the OUTERMOST_ flags. */
    uint64_t keys[OUTERMOST_KINDS] = {callee, edge, callee_label,
                                      key_pair(caller_label, callee_label)};
    AncestryPair pair;
    for (unsigned kind = 0; kind < OUTERMOST_KINDS; kind++) {
        if (!find_counter(ancestry, kind, keys[kind], &pair.counters[kind])) {
            return NO_PAIR;
        }
    }
    if (!ARRAY_RESERVE(ancestry->pairs, ancestry->pair_capacity, ancestry->pair_count + 1) ||
        !key_map_set(&ancestry->pair_index, edge, ancestry->pair_count)) {
        return NO_PAIR;
    }
    ancestry->pairs[ancestry->pair_count] = pair;
    return (PairId)ancestry->pair_count++;
}

void ancestry_free(Ancestry *ancestry) {
    free(ancestry->pairs);
    free(ancestry->activations);
    key_map_free(&ancestry->pair_index);
    for (unsigned kind = 0; kind < OUTERMOST_KINDS; kind++) {
        key_map_free(&ancestry->counter_index[kind]);
    }
    *ancestry = (Ancestry){0};
}
