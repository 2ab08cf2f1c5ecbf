#define _GNU_SOURCE // NOLINT(bugprone-reserved-identifier)
#define _FILE_OFFSET_BITS 64 // NOLINT(bugprone-reserved-identifier)
#include "recorder/system/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>

typedef enum { KIND_MISSING, KIND_FILE, KIND_FOLDER, KIND_DEVICE } FileKind;

enum { LARGEST_WRITE = 1 << 30, NAMES_TRIED = 100 };

#ifdef _WIN32
#include <io.h>
#include <process.h>

#include "recorder/system/windows_api.h"

static bool is_separator(char character) {
    return character == '/' || character == '\\';
}

static int open_for_writing(const char *path, int flags, int mode) {
    return _wopen(wide_path(path).text, flags | O_WRONLY | O_BINARY | O_NOINHERIT,
                  S_IREAD | S_IWRITE);
}

static FileKind kind_of(const char *path) {
    struct _stat64 status;
    return _wstat64(wide_path(path).text, &status) != 0 ? KIND_MISSING
           : (status.st_mode & S_IFMT) == S_IFREG       ? KIND_FILE
           : (status.st_mode & S_IFMT) == S_IFDIR       ? KIND_FOLDER
                                                        : KIND_DEVICE;
}

static int check_permission(const char *path) {
    return _waccess(wide_path(path).text, 2) == 0 ? 0 : errno;
}

static void remove_file(const char *path) {
    _wunlink(wide_path(path).text);
}

static int rename_over(const char *from, const char *to) {
    return rename_patiently(from, to, MOVEFILE_REPLACE_EXISTING) ? 0 : EACCES;
}

static char *follow_links(const char *path) {
    return _strdup(path);
}

static void copy_permissions(const char *path, int descriptor) {
}
#else
#include <unistd.h>

static bool is_separator(char character) {
    return character == '/';
}

static int open_for_writing(const char *path, int flags, int mode) {
    return open(path, flags | O_WRONLY | O_CLOEXEC | O_NOCTTY, mode);
}

static FileKind kind_of(const char *path) {
    struct stat status;
    return stat(path, &status) != 0  ? KIND_MISSING
           : S_ISREG(status.st_mode) ? KIND_FILE
           : S_ISDIR(status.st_mode) ? KIND_FOLDER
                                     : KIND_DEVICE;
}

static int check_permission(const char *path) {
    return faccessat(AT_FDCWD, path, W_OK, AT_EACCESS) == 0 ? 0 : errno;
}

static void remove_file(const char *path) {
    unlink(path);
}

static int rename_over(const char *from, const char *to) {
    return rename(from, to) == 0 ? 0 : errno;
}

/* NULL for a link that leads nowhere, or when memory runs out. */
static char *follow_links(const char *path) {
    struct stat status;
    return lstat(path, &status) == 0 && S_ISLNK(status.st_mode) ? realpath(path, NULL)
                                                                : strdup(path);
}

static void copy_permissions(const char *path, int descriptor) {
    struct stat status;
    if (stat(path, &status) == 0) {
        (void)!fchown(descriptor, status.st_uid, status.st_gid);
        fchmod(descriptor, status.st_mode & 0777);
    }
}
#endif

UniqueName disk_unique_name(void) {
    struct timespec now = {0};
    (void)timespec_get(&now, TIME_UTC);
    static unsigned char count; /* a race on it is harmless: each use creates exclusively */
    UniqueName name;
    (void)snprintf(name.text, sizeof name.text, "%09llx%08x%02x%x", (unsigned long long)now.tv_sec,
                   (unsigned)now.tv_nsec, count++, (unsigned)getpid());
    return name;
}

bool disk_exists(const char *path) {
    return kind_of(path) != KIND_MISSING;
}

int disk_write_descriptor(int descriptor, Text content) {
    for (size_t done = 0; done < content.length;) {
        size_t left = content.length - done;
        long written = (long)write(descriptor, content.bytes + done,
                                   (unsigned)(left < LARGEST_WRITE ? left : LARGEST_WRITE));
        if (written < 0 && errno != EINTR) {
            return errno;
        }
        done += written < 0 ? 0 : (size_t)written;
    }
    return 0;
}

static int write_and_close(int descriptor, Text content) {
    int error = disk_write_descriptor(descriptor, content);
    return close(descriptor) != 0 && !error && errno != EINTR ? errno : error;
}

int disk_write_in_place(const char *path, Text content) {
    int descriptor = open_for_writing(path, O_CREAT | O_TRUNC, 0666);
    return descriptor < 0 ? errno : write_and_close(descriptor, content);
}

/* Adds a unique name and `suffix` to `path`. Returns the new file's descriptor, or -1 and errno. */
static int create_unique(Buffer *path, const char *suffix, int mode) {
    size_t prefix_length = path->length;
    for (int attempt = 0; attempt < NAMES_TRIED; attempt++) {
        path->length = prefix_length;
        UniqueName name = disk_unique_name();
        buffer_format(path, "%s%s%c", name.text, suffix, 0);
        errno = ENOMEM;
        int descriptor = path->failed ? -1 : open_for_writing(path->bytes, O_CREAT | O_EXCL, mode);
        if (descriptor >= 0 || errno != EEXIST) {
            return descriptor;
        }
    }
    return -1;
}

static int create_beside(const char *target, Buffer *path) {
    size_t length = strlen(target);
    while (length && !is_separator(target[length - 1])) {
        length--;
    }
    buffer_append(path, target, length);
    buffer_append_string(path, ".everycall-");
    return create_unique(path, ".tmp", 0666);
}

int disk_write_private(const char *prefix, Text content, Buffer *path) {
    buffer_append_string(path, prefix);
    int descriptor = create_unique(path, ".prof", 0600);
    if (descriptor < 0) {
        return errno;
    }
    int error = write_and_close(descriptor, content);
    if (error) {
        remove_file(path->bytes);
    }
    return error;
}

static int replace(const char *target, Text content) {
    Buffer temporary = {0};
    int descriptor = create_beside(target, &temporary);
    int error = descriptor < 0 ? errno : 0;
    if (descriptor >= 0) {
        copy_permissions(target, descriptor);
        error = write_and_close(descriptor, content);
        error = error ? error : rename_over(temporary.bytes, target);
        if (error) {
            remove_file(temporary.bytes);
        }
    }
    buffer_free(&temporary);
    return error;
}

/* These name a file that is open already, which a rename would not reach. */
static bool names_a_descriptor(const char *path) {
    static const char *const STARTS[] = {"/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/"};
    for (size_t at = 0; at < sizeof STARTS / sizeof *STARTS; at++) {
        if (strncmp(path, STARTS[at], strlen(STARTS[at])) == 0) {
            return true;
        }
    }
    return false;
}

int disk_write_atomically(const char *path, Text content) {
    FileKind kind = kind_of(path);
    bool replaceable = kind == KIND_FILE ? !names_a_descriptor(path) && !check_permission(path)
                                         : kind == KIND_MISSING;
    char *target = replaceable ? follow_links(path) : NULL;
    int error = target ? replace(target, content) : EPERM;
    free(target);
    bool cannot_rename =
        error == EPERM || error == EACCES || error == EBUSY || error == EXDEV || error == EROFS;
    return cannot_rename ? disk_write_in_place(path, content) : error;
}

int disk_check_writable(const char *path) {
    if (!*path) {
        return ENOENT;
    }
    FileKind kind = kind_of(path);
    if (kind == KIND_FOLDER || is_separator(path[strlen(path) - 1])) {
        return EISDIR;
    }
    if (kind != KIND_MISSING) {
        return check_permission(path);
    }
    Buffer temporary = {0};
    int descriptor = create_beside(path, &temporary);
    int error = descriptor < 0 ? errno : 0;
    if (descriptor >= 0) {
        close(descriptor);
        remove_file(temporary.bytes);
    }
    buffer_free(&temporary);
    return error;
}
