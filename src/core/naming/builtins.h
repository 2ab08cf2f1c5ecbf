/* The names under which people know builtins: "os.stat", where the interpreter says "posix.stat".
 */
#pragma once

#include "base/buffer.h"

/* Appends the name of a builtin or of its module, with the module that people import in place of
 * the private one that implements it. */
void append_public_name(Buffer *out, Text name);
