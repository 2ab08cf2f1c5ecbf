/* Reads the memory of a running thread with few system calls, and nearly at one moment.
 *
 * A stack is a chain of pointers, but it lies where it lay last time. So all the blocks that recent
 * rounds needed are copied at once, and the chain is followed in the copy. Only a block that is new
 * costs a call of its own.
 *
 * The head of the chain is copied last. Copying takes it out of the other core's cache, which holds
 * the thread up at its next call; frames copied just after that would too often show a call. */
#pragma once

#include "recorder/system/sampling.h"

/* A zeroed one is empty. */
typedef struct {
    MemoryPiece *blocks;
    uint8_t *idle_rounds; /* by block: how long since it was needed */
    size_t count;
    size_t capacity;
} Footprint;

/* One of these serves any number of footprints in turn. A zeroed one is ready. */
typedef struct {
    Footprint *footprint;
    unsigned char *bytes;
    size_t byte_capacity;
    MemoryPiece *needed; /* in this round, in order */
    size_t needed_count;
    size_t needed_capacity;
    size_t latest; /* the block that was read last */
    bool refused; /* these two stay set */
    bool out_of_memory;
} MemoryCopy;

void memory_copy_begin(MemoryCopy *copy, Footprint *footprint);

/* A ReadMemory, whose reader is a MemoryCopy. */
bool memory_copy_read(void *reader, uintptr_t address, void *out, size_t size);

void memory_copy_end(MemoryCopy *copy);

void memory_copy_free(MemoryCopy *copy);
void footprint_free(Footprint *footprint);
