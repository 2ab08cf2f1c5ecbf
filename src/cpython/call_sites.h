/* Tells what a frame is calling at this moment.
 *
 * The callable lies on the frame's stack, at a depth that is the same whenever the instruction
 * runs. The depths are worked out once for each code object, and the latest are cached by the
 * instruction's address. Everything here needs the GIL. */
#pragma once

#include "cpython/frames.h"

#include "base/attributes.h"

typedef enum { NOT_A_CALL, PLAIN_CALL, CALL_WITH_STAR } CallKind;

typedef struct {
    const void *instruction;
    uint32_t slot; /* where the call's part of the stack begins */
    CallKind kind;
} CallSite;

enum { CACHED_CALL_SITES = 8192, BYTES_FOR_EACH_CACHED_SITE = 8 };

extern MODULE_LOCAL CallSite cached_call_sites[CACHED_CALL_SITES];

static ALWAYS_INLINE CallSite *call_site_place(const void *instruction) {
    return &cached_call_sites[(uintptr_t)instruction / BYTES_FOR_EACH_CACHED_SITE %
                              CACHED_CALL_SITES];
}

/* Puts the frame's instruction in the cache. From then on, call_sites_forget must hear of the end
 * of its code. Must run within an Aside. Returns false when memory runs out. */
bool call_site_learn(const Frame *frame);

void call_sites_forget(const PyCodeObject *code);

/* It may have been freed, unless the call is still under way. */
static ALWAYS_INLINE PyObject *call_site_callable(const Frame *frame, const CallSite *site) {
    PyObject *first = frame_slot(frame, site->slot);
#if PY_VERSION_HEX < 0x030D0000
    return first ? first : frame_slot(frame, site->slot + 1);
#else
    return first;
#endif
}

/* In `max(*map(max, rows))`, one instruction first runs the iterator and then makes its own call.
 * Returns whether it may still be at the iterator. Before 3.14 only the depth of the C stack, which
 * is at `position`, tells: each `way` of calling has its own, which a call with `learning` notes.
 */
typedef enum { WAY_POSITIONAL, WAY_KEYWORDS, WAY_TUPLE, WAYS_OF_CALLING } WayOfCalling;
bool call_site_is_unpacking(const PyThreadState *state, const CallSite *site, uintptr_t position,
                            WayOfCalling way, bool learning);
