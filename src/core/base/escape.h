/* Writes names and paths, which may hold anything, so that they stay text where they land.
 * All results are valid UTF-8. */
#pragma once

#include "base/buffer.h"

/* Control characters, direction overrides and lone surrogates become \xNN or \uNNNN. */
void append_printable(Buffer *out, Text text);

/* A quoted JSON string that is also safe inside an HTML script element. */
void append_json_string(Buffer *out, Text text);

/* A JSON number, whatever the locale; null if `value` is not finite. */
void append_json_number(Buffer *out, double value);
