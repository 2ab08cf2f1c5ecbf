#include "cpython/heap.h"

/* Three generations lie side by side in every version. The frozen objects' list does not. */
enum { GENERATIONS = 3, LINK_FLAGS = 3 };

const Generation *young_generation;
static PyObject *bookmark;

static HeapLinks *linked(uintptr_t link) {
    return (HeapLinks *)(link & ~(uintptr_t)LINK_FLAGS);
}

static bool is_list(const HeapLinks *head) {
    return head->next && head->previous && linked(linked(head->next)->previous) == head &&
           linked(linked(head->previous)->next) == head;
}

/* The interpreter's structure differs even between patch releases, so the head of the young list
 * is found as what follows a new object. */
bool heap_init(void) {
    int was_collecting = PyGC_Disable();
    bookmark = PyList_New(0);
    bool ok = bookmark != NULL;
    if (ok) {
        young_generation = (const Generation *)linked(((HeapLinks *)bookmark - 1)->next);
        ok = linked(young_generation->head.previous) == (HeapLinks *)bookmark - 1;
    }
    for (int at = 0; ok && at < GENERATIONS; at++) {
        ok = is_list(&young_generation[at].head);
    }
    PyErr_Clear();
    if (was_collecting) {
        PyGC_Enable();
    }
    return ok;
}

/* Returns whether `sought` is in the list. */
static bool visit_list(const HeapLinks *start, HeapVisitor visit, const HeapLinks *sought) {
    bool found = false;
    for (HeapLinks *at = linked(start->next); at != start; at = linked(at->next)) {
        visit((PyObject *)(at + 1));
        found |= at == sought;
    }
    return found;
}

void heap_visit_all(HeapVisitor visit) {
    /* This is so old that it is among the frozen objects, if there are any. */
    PyObject *old = PyImport_GetModuleDict();
    const HeapLinks *old_links = (HeapLinks *)old - 1;
    bool old_was_met = !PyObject_GC_IsTracked(old);
    for (int at = 0; at < GENERATIONS; at++) {
        old_was_met |= visit_list(&young_generation[at].head, visit, old_links);
    }
    if (!old_was_met) {
        visit_list(old_links, visit, NULL);
    }
}

void heap_visit_newest(HeapVisitor visit, size_t count) {
    const HeapLinks *head = &young_generation->head;
    for (HeapLinks *at = linked(head->previous); count && at != head;
         at = linked(at->previous), count--) {
        visit((PyObject *)(at + 1));
    }
}

void heap_move_bookmark(void) {
    PyObject_GC_UnTrack(bookmark);
    PyObject_GC_Track(bookmark);
}

void heap_visit_since_bookmark(HeapVisitor visit, size_t older) {
    const HeapLinks *head = &young_generation->head;
    bool is_past = false;
    for (HeapLinks *at = linked(head->previous); at != head && !(is_past && older-- == 0);
         at = linked(at->previous)) {
        visit((PyObject *)(at + 1));
        is_past |= (PyObject *)(at + 1) == bookmark;
    }
}
