/* Numbers for people: three significant digits, in the unit that fits. */
#pragma once

#include "base/buffer.h"

/* "1.24 s", "412 ms" or "80.0 ns". With `ascii`, microseconds are "us". */
void append_duration(Buffer *out, double seconds, bool ascii);

/* "1,234,567" */
void append_grouped_count(Buffer *out, int64_t count);

/* "33.2%", "100%" or "<0.1%" for a fraction of one. */
void append_percentage(Buffer *out, double fraction);
