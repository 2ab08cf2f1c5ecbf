#include "recorder/lines/memory_copy.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"

enum { BLOCK_BYTES = 1024, MOST_BLOCKS = 2048, ROUNDS_KEPT = 16 };

/* No system maps what lies below. */
#define LOWEST_ADDRESS 4096

#define NO_BLOCK SIZE_MAX

static bool make_room(MemoryCopy *copy, size_t count) {
    Footprint *footprint = copy->footprint;
    size_t capacity = footprint->capacity;
    bool ok = ARRAY_RESERVE(footprint->idle_rounds, capacity, count) &&
              ARRAY_RESERVE(footprint->blocks, footprint->capacity, count) &&
              ARRAY_RESERVE(copy->needed, copy->needed_capacity, count) &&
              ARRAY_RESERVE(copy->bytes, copy->byte_capacity, count * BLOCK_BYTES);
    copy->out_of_memory |= !ok;
    return ok;
}

void memory_copy_begin(MemoryCopy *copy, Footprint *footprint) {
    copy->footprint = footprint;
    copy->needed_count = copy->latest = 0;
    if (!make_room(copy, footprint->count)) {
        footprint->count = 0;
    }
    if (!sampling_gather(footprint->blocks, footprint->count, BLOCK_BYTES, copy->bytes)) {
        copy->refused = true;
        footprint->count = 0;
    }
}

/* Looks outwards from the latest block, since the next one is as a rule beside it. */
static size_t find_block(const MemoryCopy *copy, uintptr_t address) {
    const Footprint *footprint = copy->footprint;
    for (size_t distance = 0; distance < footprint->count; distance++) {
        size_t after = copy->latest + distance;
        if (after < footprint->count && footprint->blocks[after].address == address) {
            return after;
        }
        if (distance <= copy->latest &&
            footprint->blocks[copy->latest - distance].address == address) {
            return copy->latest - distance;
        }
    }
    return NO_BLOCK;
}

static size_t add_block(MemoryCopy *copy, uintptr_t address) {
    Footprint *footprint = copy->footprint;
    size_t at = footprint->count;
    if (address < LOWEST_ADDRESS || at == MOST_BLOCKS || copy->refused ||
        !make_room(copy, at + 1)) {
        return NO_BLOCK;
    }
    footprint->blocks[at] = (MemoryPiece){address, false};
    footprint->idle_rounds[at] = 1;
    copy->refused =
        !sampling_gather(&footprint->blocks[at], 1, BLOCK_BYTES, copy->bytes + at * BLOCK_BYTES);
    return footprint->blocks[at].copied ? footprint->count++ : NO_BLOCK;
}

static const unsigned char *block_bytes(MemoryCopy *copy, uintptr_t address) {
    size_t at = find_block(copy, address);
    at = at == NO_BLOCK ? add_block(copy, address) : at;
    Footprint *footprint = copy->footprint;
    if (at == NO_BLOCK || !footprint->blocks[at].copied) {
        return NULL;
    }
    if (footprint->idle_rounds[at]) {
        footprint->idle_rounds[at] = 0;
        copy->needed[copy->needed_count++] = footprint->blocks[at];
    }
    copy->latest = at;
    return copy->bytes + at * BLOCK_BYTES;
}

bool memory_copy_read(void *reader, uintptr_t address, void *out, size_t size) {
    for (size_t done = 0; done < size;) {
        size_t offset = (address + done) % BLOCK_BYTES;
        size_t length = size - done < BLOCK_BYTES - offset ? size - done : BLOCK_BYTES - offset;
        const unsigned char *bytes = block_bytes(reader, address + done - offset);
        if (!bytes) {
            return false;
        }
        memcpy((unsigned char *)out + done, bytes + offset, length);
        done += length;
    }
    return true;
}

void memory_copy_end(MemoryCopy *copy) {
    Footprint *footprint = copy->footprint;
    size_t count = 0;
    for (size_t at = 0; at < footprint->count; at++) {
        unsigned rounds = footprint->idle_rounds[at];
        if (rounds > 0 && rounds < ROUNDS_KEPT && footprint->blocks[at].copied) {
            footprint->blocks[count] = footprint->blocks[at];
            footprint->idle_rounds[count++] = (uint8_t)(rounds + 1);
        }
    }
    for (size_t at = copy->needed_count; at-- > 0;) {
        footprint->blocks[count] = copy->needed[at];
        footprint->idle_rounds[count++] = 1;
    }
    footprint->count = count;
}

void memory_copy_free(MemoryCopy *copy) {
    free(copy->bytes);
    free(copy->needed);
    *copy = (MemoryCopy){0};
}

void footprint_free(Footprint *footprint) {
    free(footprint->blocks);
    free(footprint->idle_rounds);
    *footprint = (Footprint){0};
}
