/* Tells, for each call pushed on one stack, whether it is recursive.
 * The same rule serves the walk over a tree and the recording of calls past the node budget. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/key_map.h"
#include "model/functions.h"

/* A call is outermost when no call further up the stack has the same... */
enum {
    OUTERMOST_FUNCTION = 1, /* function */
    OUTERMOST_EDGE = 2, /* caller and callee */
    OUTERMOST_LABEL = 4, /* label */
    OUTERMOST_LABEL_EDGE = 8, /* labels of caller and callee */
    OUTERMOST_ALL = 15,
    OUTERMOST_KINDS = 4,
};

/* A caller and callee pair. Ids count up from zero. */
typedef uint32_t PairId;
#define NO_PAIR UINT32_MAX

typedef struct {
    uint32_t counters[OUTERMOST_KINDS];
} AncestryPair;

/* A zeroed Ancestry is an empty stack. */
typedef struct {
    AncestryPair *pairs;
    size_t pair_count;
    size_t pair_capacity;
    uint32_t *activations; /* by counter: how many are on the stack */
    size_t counter_count;
    size_t counter_capacity;
    KeyMap pair_index;
    KeyMap counter_index[OUTERMOST_KINDS];
} Ancestry;

/* `caller` is NO_FUNCTION at the bottom of a stack. Returns NO_PAIR when memory runs out. */
PairId ancestry_pair(Ancestry *ancestry, const Functions *functions, FunctionId caller,
                     FunctionId callee);

/* Returns the call's OUTERMOST_ flags. */
static inline unsigned ancestry_push(Ancestry *ancestry, PairId pair) {
    unsigned outermost = 0;
    for (unsigned kind = 0; kind < OUTERMOST_KINDS; kind++) {
        outermost |= (unsigned)(ancestry->activations[ancestry->pairs[pair].counters[kind]]++ == 0)
                     << kind;
    }
    return outermost;
}

static inline void ancestry_pop(Ancestry *ancestry, PairId pair) {
    for (unsigned kind = 0; kind < OUTERMOST_KINDS; kind++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): the pair was pushed */
        ancestry->activations[ancestry->pairs[pair].counters[kind]]--;
    }
}

void ancestry_free(Ancestry *ancestry);
