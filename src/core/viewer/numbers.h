/* The numbers in a page's JSON. Times are whole nanoseconds, or null where they are not known. */
#pragma once

#include "base/buffer.h"

void page_append_time(Buffer *out, double seconds);

/* Appends a comma unless a list has just begun. The other two do so before their number. */
void page_separate(Buffer *out);
void page_list_integer(Buffer *out, int64_t value);
void page_list_time(Buffer *out, double seconds);
