/* Gives each function of the process one number, which all profilers share.
 *
 * A code object is known by its address until it is freed, so no reference to it is held, and code
 * that is compiled again gets the same number. A builtin is known by its PyMethodDef. */
#pragma once

#include "cpython/compat.h"

#include "base/attributes.h"
#include "model/functions.h"
#include "recorder/functions/source_files.h"
#include "recorder/system/platform.h"

typedef struct {
    Functions functions;
    KeyMap builtins; /* by PyMethodDef */
    KeyMap codes; /* by the address of a living code object; changed under the sampler's lock */
    KeyMap labelled; /* builtins again, by all that their labels depend on; it is not forgotten */
    PyCodeObject **latest_codes; /* by function: the last one seen while it lives, or NULL */
    size_t latest_capacity;
    KeyMap sources; /* by file as a code object names it: its latest source, or NO_SOURCE */
    RealFolders real_folders;
    bool has_collector;
    FunctionId collector;
    size_t users;
} Registry;

extern MODULE_LOCAL Registry registry;

/* Numbers stay valid while there is a user. Without one, a large registry starts afresh. */
void registry_acquire(void);
void registry_release(void);

/* Whether `code` has a number yet. */
static ALWAYS_INLINE bool registry_find_code(PyCodeObject *code, FunctionId *function) {
    *function = (FunctionId)key_map_get(&registry.codes, (uintptr_t)code);
    if (*function == NO_FUNCTION) {
        return false;
    }
    if (SHARED_READ(registry.latest_codes[*function]) != code) {
        SHARED_WRITE(registry.latest_codes[*function], code);
    }
    return true;
}

void registry_forget_code(const PyCodeObject *code);

static ALWAYS_INLINE FunctionId registry_find_builtin(const PyMethodDef *definition) {
    return (FunctionId)key_map_get(&registry.builtins, (uintptr_t)definition);
}

/* These must run within an Aside. They return NO_FUNCTION when memory runs out.
 * `self` and `module` are what the builtin is bound to and its __module__; either may be NULL. */
FunctionId registry_add_code(PyCodeObject *code);
FunctionId registry_add_builtin(const PyMethodDef *definition, PyObject *self, PyObject *module);

/* The number of the garbage collector, or NO_FUNCTION when memory runs out. Runs no Python. */
FunctionId registry_collector(void);

/* A builtin's label depends on the object that it is first seen with. This makes the next sight
 * a first one again, as it is for a new cProfile. */
void registry_forget_builtins(void);

/* A new reference to a living code object of a profile's function, or NULL with no exception set.
 */
PyObject *registry_live_code(const Functions *functions, FunctionId id);
