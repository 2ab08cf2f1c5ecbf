/* Gives each function of the process one number, which all profilers share.
 *
 * A code object carries its number in its `co_extra`, so no reference to it is held, and code that
 * is compiled again gets the same number. A builtin is known by its PyMethodDef. */
#pragma once

#include "recorder/compat.h"

#include "base/attributes.h"
#include "model/functions.h"
#include "recorder/platform.h"

typedef struct {
    Functions functions;
    KeyMap builtins; /* by PyMethodDef */
    KeyMap live_code; /* by function: a borrowed code object, for as long as it lives */
    KeyMap run_lengths; /* by function: its instructions_per_event, unless that is 0 */
    Py_ssize_t extra_index;
    uintptr_t first_mark; /* a code object's mark is this plus its number; lower ones are stale */
    size_t users;
} Registry;

extern MODULE_LOCAL Registry registry;

/* Returns false with an exception set. */
bool registry_init(void);

/* Numbers stay valid while there is a user. Without one, a large registry starts afresh. */
void registry_acquire(void);
void registry_release(void);

/* Whether `code` has a number yet. */
static ALWAYS_INLINE bool registry_find_code(const PyCodeObject *code, FunctionId *function) {
    uintptr_t number = (uintptr_t)code_extra(code, registry.extra_index) - registry.first_mark;
    *function = (FunctionId)number;
    return number < registry.functions.count;
}

static ALWAYS_INLINE FunctionId registry_find_builtin(const PyMethodDef *definition) {
    return (FunctionId)key_map_get(&registry.builtins, (uintptr_t)definition);
}

/* These must run within an Aside. They return NO_FUNCTION when memory runs out.
 * `self` and `module` are what the builtin is bound to and its __module__; either may be NULL. */
FunctionId registry_add_code(PyCodeObject *code);
FunctionId registry_add_builtin(const PyMethodDef *definition, PyObject *self, PyObject *module);

/* A builtin's label depends on the object that it is first seen with. This makes the next sight
 * a first one again, as it is for a new cProfile. */
void registry_forget_builtins(void);

/* A new reference to a living code object of the function, or NULL with no exception set. */
PyObject *registry_live_code(FunctionId function);
