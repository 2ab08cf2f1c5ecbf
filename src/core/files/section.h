/* The content of our own section of a profile file. docs/file-format.md describes it. */
#pragma once

#include "files/scanner.h"
#include "model/profile.h"

/* In the file, a function's number comes after these two. */
enum { STORED_NO_FUNCTION, STORED_CUT_FUNCTION, STORED_FIRST_FUNCTION };

/* An event is 0 for TIMELINE_LEAVE, or else 1 + its kind + this * its function's number. */
enum { ENTERING_KINDS = TIMELINE_LEAVE };

/* An amount is a whole number shifted left by one bit, or this and then a double. */
enum { AMOUNT_IS_DOUBLE = 1 };

/* Returns false when memory runs out. */
bool section_write(Buffer *out, const Profile *profile);

/* The facts come first, so that a reader of the table can stop after them.
 * These return false on a fault. `section_read_calls` needs a profile that has no calls yet. */
bool section_read_facts(Scanner *scanner, Profile *profile);
bool section_read_calls(Scanner *scanner, Profile *profile);
