/* The content of our own section of a profile file. docs/file-format.md describes it. */
#pragma once

#include "files/scanner.h"
#include "model/profile.h"

enum { FORMAT_WITHOUT_TAGS = 1, FORMAT_VERSION = 2 };

/* Writes FORMAT_VERSION. Returns false when memory runs out. */
bool section_write(Buffer *out, const Profile *profile);

/* Adds the facts to any profile. Returns false on a fault. */
bool section_read_facts(Scanner *scanner, unsigned version, Profile *profile);

/* Fills an empty profile, and counts the parts that it skips because their tags are unknown.
 * Returns false on a fault. */
bool section_read(Scanner *scanner, unsigned version, Profile *profile, size_t *skipped);
