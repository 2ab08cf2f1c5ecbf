/* Counts calls of builtins without the interpreter's call events, which turn specialisation off.
 *
 *     specialised instruction ------------------------> thunk in `ml_meth` ---> the C function
 *     any other call ---> thunk in `vectorcall` ---> CPython's own ---^
 *                    `--> thunk in `tp_call`
 *
 * The first thunk on the way counts the call, if bytecode made it (counting.c). Thunks are put in
 * once and stay, because a definition may be freed without notice (adoption.c). While nothing is
 * counted, each is one jump (pool.c). A builtin's hash and equality see through them.
 *
 * Everything here needs the GIL of the main interpreter. */
#pragma once

#include "cpython/compat.h"

/* Puts the thunks in, the first time that it can be tried. If it returns true, the caller must run
 * the self-test and give its result to thunks_settle. Leaves no exception set. */
bool thunks_try(void);
void thunks_settle(bool passed);

/* Whether builtins are to be counted by thunks, not by events. This can turn false at any time. */
bool thunks_are_usable(void);

/* For the hooks. */
void thunks_count(bool counting);
bool thunks_are_counting(void);

/* Looks among the latest objects for new builtins, as an unfinished import may have made some. */
void thunks_notice_new_code(void);
