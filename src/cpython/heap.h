/* Visits the objects that the main interpreter's garbage collector knows, without a collection.
 * Only where INTERPRETER_SUITS_THUNKS. A visitor must not make or free any object. It may be given
 * the head of a list, so it must not follow `ob_type` before it has compared it with a known type.
 */
#pragma once

#include "cpython/compat.h"

#include "base/attributes.h"

/* What comes before each such object in memory. The lowest two bits of a link are flags. */
typedef struct {
    uintptr_t next;
    uintptr_t previous;
} HeapLinks;

typedef struct {
    HeapLinks head;
    int threshold;
    int count; /* objects made, less objects freed, since the last collection */
} Generation;

extern MODULE_LOCAL const Generation *young_generation;

typedef void (*HeapVisitor)(PyObject *object);

/* Call this first. Returns false, with no exception set, if the lists are not as expected. */
bool heap_init(void);

void heap_visit_all(HeapVisitor visit);
void heap_visit_newest(HeapVisitor visit, size_t count);

/* The bookmark is an object of ours among the others. This makes it the newest. */
void heap_move_bookmark(void);

/* Visits the objects that are newer than the bookmark, and then `older` more. Those that a
 * collection has met since are left out. */
void heap_visit_since_bookmark(HeapVisitor visit, size_t older);

/* A moment from which new objects can be counted. */
typedef struct {
    uintptr_t newest;
    int count;
} HeapMark;

static ALWAYS_INLINE HeapMark heap_mark(void) {
    return (HeapMark){young_generation->head.previous, young_generation->count};
}

/* How many of the newest objects to visit, so as to meet those made since `mark`. Freed objects
 * hide as many new ones, so this allows for a few. A new one may have the old newest's address. */
static ALWAYS_INLINE size_t heap_growth(HeapMark mark) {
    enum { ALLOWED_FOR_FREED = 6 };
    HeapMark now = heap_mark();
    if (now.count > mark.count) {
        return (size_t)now.count - (size_t)mark.count + ALLOWED_FOR_FREED;
    }
    return now.newest == mark.newest ? 1 : ALLOWED_FOR_FREED;
}
