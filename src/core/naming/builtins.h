/* The names under which people know builtins: "os.stat", where the interpreter says "posix.stat".
 */
#pragma once

#include "base/buffer.h"

/* Appends the name of a builtin or of its module, with the module that people import in place of
 * the private one that implements it. */
void append_public_name(Buffer *out, Text name);

/* The reverse, since patterns may use either name. There can be several: this appends the next one,
 * and returns false if there is none. `*cursor` starts at 0. */
bool append_next_private_name(Buffer *out, Text name, size_t *cursor);
