/* What a builtin is called. `self` and `module` may be NULL. Both return NULL on failure. */
#pragma once

#include "cpython/compat.h"

#include "base/buffer.h"

/* cProfile's label, such as "<method 'append' of 'list' objects>". This can run Python code. */
PyObject *builtin_label(const PyMethodDef *definition, PyObject *self, PyObject *module);

/* Our own, such as "list.append" or "time.sleep". Its last part is the builtin's __name__.
 * Fills the empty `home` with the name of its module, unless that is `builtins`. */
PyObject *builtin_qualified_name(const PyMethodDef *definition, PyObject *self, PyObject *module,
                                 Buffer *home);
