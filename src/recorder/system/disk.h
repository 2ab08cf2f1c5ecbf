/* Writes files with the system's own calls, which nothing that a Python program patches can reach.
 * No Python here. Paths are in the file system's encoding. Each function returns 0 or an errno. */
#pragma once

#include "base/buffer.h"

/* Overwrites the file itself, so its open descriptors, links, owner and mount all stay. */
int disk_write_in_place(const char *path, Text content);

/* Writes a temporary file and renames it, so a reader or a failure never meets half a file. A link
 * is followed and permissions are kept. Where no rename can work, as for a pipe, a file that is a
 * mount or a folder that is not ours, this writes in place. */
int disk_write_atomically(const char *path, Text content);

/* Writes a new file that only its owner can read. Its name starts with `prefix`, and is stored,
 * terminated, in the empty `path`. */
int disk_write_private(const char *prefix, Text content, Buffer *path);

/* Whether a write would fail, as far as that can be known now. Changes nothing. */
int disk_check_writable(const char *path);

int disk_write_descriptor(int descriptor, Text content);

bool disk_exists(const char *path);

/* Hexadecimal digits that differ from call to call and rise with time. They are no secret. */
typedef struct {
    char text[32];
} UniqueName;

UniqueName disk_unique_name(void);
