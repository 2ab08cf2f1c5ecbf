#define _GNU_SOURCE // NOLINT(bugprone-reserved-identifier)
#include "process/shared_folder.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "process/kept_file.h"
#include "recorder/system/disk.h"

#ifdef _WIN32
#include <io.h>

#include "recorder/system/windows_api.h"
#define SEPARATOR '\\'
#else
#include <dirent.h>
#define SEPARATOR '/'
#endif

typedef struct {
    char text[4096];
} Path;

static const char *secret_path;
static KeptFile kept;

void folder_init(const char *path) {
    folder_give_up_access();
    secret_path = path;
}

void folder_give_up_access(void) {
    kept_file_close(&kept);
}

/* These are empty if they would be too long. */
static Path full_path(const char *inner, const char *name) {
    Path path;
    int length = snprintf(path.text, sizeof path.text, "%s%c%s%c%s", secret_path, SEPARATOR, inner,
                          *name ? SEPARATOR : 0, name);
    return length > 0 && (size_t)length < sizeof path.text ? path : (Path){""};
}

static Path outer_path(void) {
    const char *end = strrchr(secret_path, SEPARATOR);
    Path path = {""};
    if (end && (size_t)(end - secret_path) < sizeof path.text) {
        memcpy(path.text, secret_path, (size_t)(end - secret_path));
    }
    return path;
}

/* `file` may be -1, in these two. */
static Buffer read_and_close(int file) {
    Buffer content = {0};
    if (file >= 0) {
        char piece[8192];
        for (long length; !content.failed && (length = read(file, piece, sizeof piece)) > 0;) {
            buffer_append(&content, piece, (size_t)length);
        }
        close(file);
    }
    return content;
}

static bool write_and_close(int file, Text content) {
    bool written = file >= 0 && disk_write_descriptor(file, content) == 0;
    return file >= 0 && close(file) == 0 && written;
}

#ifdef _WIN32

/* A process cannot become another user, and the folders take on the rights of the user's own. */
bool folder_create(void) {
    return CreateDirectoryW(wide_path(outer_path().text).text, NULL) &&
           CreateDirectoryW(wide_path(secret_path).text, NULL) &&
           CreateDirectoryW(wide_path(full_path(FOLDER_OPEN, "").text).text, NULL);
}

void folder_keep_access(void) {
}

Folder folder_enter(const char *inner) {
    return (Folder){-1, inner};
}

void folder_leave(Folder folder) {
}

static WidePath path_in(Folder folder, const char *name) {
    return wide_path(full_path(folder.inner, name).text);
}

bool folder_close(Folder folder) {
    return rename_patiently(full_path(FOLDER_OPEN, "").text, full_path(folder.inner, "").text, 0);
}

void folder_remove_if_empty(Folder folder) {
    if (RemoveDirectoryW(path_in(folder, "").text)) {
        RemoveDirectoryW(wide_path(secret_path).text);
        RemoveDirectoryW(wide_path(outer_path().text).text);
    }
}

bool folder_has(Folder folder, const char *name) {
    return GetFileAttributesW(path_in(folder, name).text) != INVALID_FILE_ATTRIBUTES;
}

bool folder_peek(const char *name) {
    return folder_has(folder_enter(FOLDER_OPEN), name);
}

void folder_remove(Folder folder, const char *name) {
    DeleteFileW(path_in(folder, name).text);
}

bool folder_rename(Folder folder, const char *from, const char *to) {
    return rename_patiently(full_path(folder.inner, from).text, full_path(folder.inner, to).text,
                            MOVEFILE_REPLACE_EXISTING);
}

void folder_list(Folder folder, void (*visit)(const char *name, void *argument), void *argument) {
    WIN32_FIND_DATAW entry;
    HANDLE listing = FindFirstFileW(path_in(folder, "*").text, &entry);
    if (listing == INVALID_HANDLE_VALUE) {
        return;
    }
    do {
        char name[MAX_PATH];
        if (WideCharToMultiByte(CP_UTF8, 0, entry.cFileName, -1, name, sizeof name, NULL, NULL)) {
            visit(name, argument);
        }
    } while (FindNextFileW(listing, &entry));
    FindClose(listing);
}

bool folder_write(Folder folder, const char *name, Text content, bool is_new) {
    int flags = O_WRONLY | O_BINARY | O_NOINHERIT | (is_new ? O_CREAT | O_EXCL : 0);
    return write_and_close(_wopen(path_in(folder, name).text, flags, S_IREAD | S_IWRITE), content);
}

Buffer folder_read(Folder folder, const char *name) {
    return read_regular_file(full_path(folder.inner, name).text);
}

Buffer read_regular_file(const char *path) {
    return read_and_close(_wopen(wide_path(path).text, O_RDONLY | O_BINARY | O_NOINHERIT));
}

#else

// NOLINTBEGIN(clang-analyzer-unix.StdCLibraryFunctions): it objects to a descriptor of -1
bool folder_create(void) {
    Path outer = outer_path();
    if (mkdir(outer.text, 0700) != 0 || mkdir(secret_path, 0700) != 0) {
        return false;
    }
    Folder folder = folder_enter(FOLDER_OPEN);
    bool created = mkdirat(folder.descriptor, folder.inner, 0700) == 0;
    fchmodat(folder.descriptor, folder.inner, 0777, 0);
    chmod(secret_path, 0777);
    chmod(outer.text, 0711);
    folder_leave(folder);
    return created;
}

void folder_keep_access(void) {
    kept_file_open(&kept, secret_path, O_RDONLY | O_DIRECTORY);
}

Folder folder_enter(const char *inner) {
    int descriptor = kept_file_is_open(&kept)
                         ? fcntl(kept.descriptor, F_DUPFD_CLOEXEC, 0)
                         : open(secret_path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return (Folder){descriptor, inner};
}

void folder_leave(Folder folder) {
    if (folder.descriptor >= 0) {
        close(folder.descriptor);
    }
}

static Path path_in(Folder folder, const char *name) {
    Path path;
    (void)snprintf(path.text, sizeof path.text, "%s/%s", folder.inner, name);
    return path;
}

bool folder_close(Folder folder) {
    return renameat(folder.descriptor, FOLDER_OPEN, folder.descriptor, folder.inner) == 0;
}

void folder_remove_if_empty(Folder folder) {
    if (unlinkat(folder.descriptor, folder.inner, AT_REMOVEDIR) == 0) {
        rmdir(secret_path);
        rmdir(outer_path().text);
    }
}

bool folder_has(Folder folder, const char *name) {
    struct stat status;
    return fstatat(folder.descriptor, path_in(folder, name).text, &status, AT_SYMLINK_NOFOLLOW) ==
           0;
}

bool folder_peek(const char *name) {
    struct stat status;
    return kept_file_is_open(&kept) ? folder_has((Folder){kept.descriptor, FOLDER_OPEN}, name)
                                    : lstat(full_path(FOLDER_OPEN, name).text, &status) == 0;
}

void folder_remove(Folder folder, const char *name) {
    unlinkat(folder.descriptor, path_in(folder, name).text, 0);
}

bool folder_rename(Folder folder, const char *from, const char *to) {
    return renameat(folder.descriptor, path_in(folder, from).text, folder.descriptor,
                    path_in(folder, to).text) == 0;
}

/* Follows no link and waits for no pipe: a child may have fewer rights than the caller. */
static int open_at(int folder, const char *path, int flags) {
    return openat(folder, path, flags | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0644);
}

void folder_list(Folder folder, void (*visit)(const char *name, void *argument), void *argument) {
    int inner = open_at(folder.descriptor, folder.inner, O_RDONLY | O_DIRECTORY);
    DIR *listing = inner < 0 ? NULL : fdopendir(inner);
    if (listing) {
        for (const struct dirent *entry; (entry = readdir(listing));) {
            visit(entry->d_name, argument);
        }
        closedir(listing);
    } else if (inner >= 0) {
        close(inner);
    }
}

/* A new file is readable whatever the umask, as the main process may be another user by now. */
bool folder_write(Folder folder, const char *name, Text content, bool is_new) {
    int file = open_at(folder.descriptor, path_in(folder, name).text,
                       O_WRONLY | (is_new ? O_CREAT | O_EXCL : 0));
    if (file >= 0 && is_new) {
        fchmod(file, 0644);
    }
    return write_and_close(file, content);
}

Buffer folder_read(Folder folder, const char *name) {
    return read_and_close(open_at(folder.descriptor, path_in(folder, name).text, O_RDONLY));
}

Buffer read_regular_file(const char *path) {
    struct stat status;
    bool is_regular = stat(path, &status) == 0 && S_ISREG(status.st_mode);
    return read_and_close(is_regular ? open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC) : -1);
}
// NOLINTEND(clang-analyzer-unix.StdCLibraryFunctions)

#endif
