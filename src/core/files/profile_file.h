/* A profile file: the classic table, then our own section. docs/file-format.md describes it. */
#pragma once

#include "files/scanner.h"
#include "model/profile.h"

typedef enum {
    READ_TABLE, /* the classic table as it stands, and the facts */
    READ_WHOLE, /* the call trees where there are any, and counts in their right places */
} ReadDepth;

/* Returns NULL and stores the fault if there is no whole table. If only our section cannot be used,
 * the profile has the table, and a warning that starts with `name`. */
Profile *profile_file_read(Text bytes, Text name, ReadDepth depth, Fault *fault);

/* Fills the empty `out`. Returns false when memory runs out. */
bool profile_file_write(Buffer *out, const Profile *profile, bool with_callers);
