/* Preloaded into Python: fails one chosen allocation of everycall's own extension modules, and
 * counts the blocks that they hold. For glibc. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include <dlfcn.h>
#include <stdbool.h>
#include <string.h>

/* NOLINTBEGIN(bugprone-reserved-identifier) */
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void __libc_free(void *block);
/* NOLINTEND(bugprone-reserved-identifier) */

enum { MOST_BLOCKS = 4096 };

bool watching;
long allocations_left = -1;
long live_blocks;
static void *blocks[MOST_BLOCKS];

static bool is_ours(const void *caller) {
    Dl_info place;
    return watching && dladdr(caller, &place) && strstr(place.dli_fname, "everycall/_native/");
}

static void forget(const void *block) {
    for (long at = 0; at < live_blocks; at++) {
        if (blocks[at] == block) {
            blocks[at] = blocks[--live_blocks];
            return;
        }
    }
}

static void *remember(bool ours, void *block) {
    if (ours && live_blocks < MOST_BLOCKS) {
        blocks[live_blocks++] = block;
    }
    return block;
}

void *malloc(size_t size) {
    bool ours = is_ours(__builtin_return_address(0));
    return ours && allocations_left-- == 0 ? NULL : remember(ours, __libc_malloc(size));
}

void *calloc(size_t count, size_t size) {
    bool ours = is_ours(__builtin_return_address(0));
    return ours && allocations_left-- == 0 ? NULL : remember(ours, __libc_calloc(count, size));
}

void *realloc(void *block, size_t size) {
    bool ours = is_ours(__builtin_return_address(0));
    if (ours && allocations_left-- == 0) {
        return NULL;
    }
    forget(block);
    return remember(ours, __libc_realloc(block, size));
}

void free(void *block) {
    forget(block);
    __libc_free(block);
}
