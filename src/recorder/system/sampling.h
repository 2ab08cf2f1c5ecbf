/* What the line sampler needs from the system: one thread, one lock, and reads that cannot crash.
 * No Python here. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A fork finds the lock free in parent and child, and no thread in the child. */
void sampling_lock(void);
void sampling_unlock(void);

/* Calls for these three do not overlap, and come without the lock. The thread runs `body` with the
 * lock, and receives no signals. Starting returns false if the system refuses. When stopping
 * returns, the system no longer counts the thread. */
bool sampling_thread_start(void (*body)(void));
void sampling_thread_stop(void);
bool sampling_thread_exists(void);

/* For `body`: gives up the lock for a while. Returns false if it should end. */
bool sampling_thread_sleep(uint64_t nanoseconds);

/* Whether the caller is the thread with which the process began. */
bool sampling_in_first_thread(void);

typedef struct {
    uintptr_t address;
    bool copied;
} MemoryPiece;

/* Copies `size` bytes from each piece of this process's memory, in order and as nearly at once as
 * the system can, into consecutive places in `copy`. No piece may cross a page. One that is not
 * mapped is just not copied. Returns false if the system refuses to read at all. */
bool sampling_gather(MemoryPiece *pieces, size_t count, size_t size, void *copy);
