/* The system's side of the folder that parts.h describes. It, and any file in it, can vanish at any
 * time; every use then fails. No Python here. */
#pragma once

#include "base/buffer.h"

#define FOLDER_OPEN "open"
#define FOLDER_CLOSED "closed"

/* `path` ends in the secret, and must last. */
void folder_init(const char *path);

/* Makes it, with FOLDER_OPEN in it. */
bool folder_create(void);

/* The first holds it open, for a process that may be about to lose the right to its path. */
void folder_keep_access(void);
void folder_give_up_access(void);

/* One of the two inner folders, from when it is entered until it is left. */
typedef struct {
    int descriptor; /* of the secret folder; Windows has none */
    const char *inner;
} Folder;

Folder folder_enter(const char *inner);
void folder_leave(Folder folder);

/* Renames FOLDER_OPEN to this folder. */
bool folder_close(Folder folder);

/* Removes the outer folders too. */
void folder_remove_if_empty(Folder folder);

bool folder_has(Folder folder, const char *name);
void folder_remove(Folder folder, const char *name);
bool folder_rename(Folder folder, const char *from, const char *to);
void folder_list(Folder folder, void (*visit)(const char *name, void *argument), void *argument);

/* Fails if the file is there and `is_new`, or neither. */
bool folder_write(Folder folder, const char *name, Text content, bool is_new);

/* As folder_has for FOLDER_OPEN, but opens nothing: the program may be closing its descriptors. */
bool folder_peek(const char *name);

/* These return what they could read. The second is for a file anywhere. */
Buffer folder_read(Folder folder, const char *name);
Buffer read_regular_file(const char *path);
