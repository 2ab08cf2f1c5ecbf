/* The targets of thunks while builtins are counted. Each calls the original, and counts the call if
 * it is the very one that the running frame's instruction makes, as cProfile would. */
#pragma once

#include "recorder/system/libraries.h"
#include "recorder/thunks/pool.h"

extern AddressRange interpreter_memory;

/* For the C function of a definition. */
PyObject *count_c_function(TARGET_PARAMETERS);

/* For the `vectorcall` of a builtin function or method descriptor, and for their types' `tp_call`.
 */
PyObject *count_vectorcall(TARGET_PARAMETERS);
PyObject *count_tuple_call(TARGET_PARAMETERS);
