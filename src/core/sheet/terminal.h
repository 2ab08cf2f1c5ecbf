/* Printable text as a terminal lays it out. */
#pragma once

#include "base/buffer.h"

typedef enum { TONE_PLAIN, TONE_FAINT, TONE_OWN, TONE_WARM, TONE_HOT, TONE_GOOD } Tone;

/* How many columns `text` takes. */
size_t terminal_width(Text text);

/* The longest end of `text` that takes at most `width` columns. */
Text terminal_tail(Text text, size_t width);

/* Likewise its longest start. */
Text terminal_head(Text text, size_t width);

void append_spaces(Buffer *out, size_t count);
void append_toned(Buffer *out, Text text, Tone tone);
