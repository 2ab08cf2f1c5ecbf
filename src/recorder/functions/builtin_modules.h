/* Finds the module of a builtin. Binding libraries such as PyO3 often declare `builtins`, nothing,
 * or the last part of a name, so then the library that holds the function is asked. */
#pragma once

#include "cpython/compat.h"

#include "base/buffer.h"

/* Appends the module's name; nothing for Python's own builtins.
 * `type` defines the method; it, `self` and `module` may be NULL. */
void append_builtin_module(Buffer *out, const PyMethodDef *definition, const PyTypeObject *type,
                           PyObject *self, PyObject *module);
