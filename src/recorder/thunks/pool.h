/* A fixed number of tiny functions, each of which can stand in for one other. They are compiled
 * in, so no executable memory is made. */
#pragma once

#include "cpython/compat.h"

/* Any function of up to four arguments that are pointers or sizes. In every calling convention that
 * we know, the caller cleans up, so arguments that one side lacks do no harm. */
typedef PyObject *(*AnyFunction)(void *, void *, void *, void *);
#define ANY_FUNCTION(function) ((AnyFunction)(void (*)(void))(function))

typedef struct {
    AnyFunction original;
    AnyFunction stand_in;
    const PyMethodDef *definition; /* NULL unless just one, which is never freed, has this thunk */
    const void *known_caller; /* a specialised instruction that has called `definition`, or NULL */
} Thunk;

/* Where a thunk jumps to. `caller` is its return address. */
#define TARGET_PARAMETERS void *a, void *b, void *c, void *d, Thunk *thunk, const void *caller
typedef PyObject *(*ThunkTarget)(TARGET_PARAMETERS);

/* Returns false when memory runs out, or if this platform has no thunks. Nothing here allocates
 * after it. */
bool pool_init(void);

/* The thunk that `function` is or has, or NULL. */
Thunk *pool_find(AnyFunction function);

/* Returns NULL if the pool is spent. A NULL target stands for the original. */
Thunk *pool_add(AnyFunction original, ThunkTarget when_idle, ThunkTarget when_counting);

void pool_switch(bool counting);
