/* A descriptor that we hold while the program runs. The program may close it and use its number
 * again, so it is checked before each use. A zeroed KeptFile holds none, and without POSIX none
 * ever does. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    bool held;
    int descriptor;
    uint64_t device;
    uint64_t inode;
} KeptFile;

#ifdef _WIN32
static inline KeptFile kept_file_of(int descriptor) {
    return (KeptFile){.held = true, .descriptor = descriptor};
}

static inline bool kept_file_is_open(const KeptFile *file) {
    return file->held;
}

static inline void kept_file_open(KeptFile *file, const char *path, int flags) {
}

static inline void kept_file_close(KeptFile *file) {
}

static inline bool kept_file_rewind(const KeptFile *file) {
    return false;
}
#else
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

static inline KeptFile kept_file_of(int descriptor) {
    struct stat status;
    return descriptor >= 0 && fstat(descriptor, &status) == 0
               ? (KeptFile){true, descriptor, (uint64_t)status.st_dev, status.st_ino}
               : (KeptFile){0};
}

static inline bool kept_file_is_open(const KeptFile *file) {
    KeptFile now = kept_file_of(file->held ? file->descriptor : -1);
    return now.held && now.device == file->device && now.inode == file->inode;
}

/* Does nothing if it is open. The number is a high one, to leave the program its usual ones. */
static inline void kept_file_open(KeptFile *file, const char *path, int flags) {
    enum { LOWEST_NUMBER = 200 };
    int low = kept_file_is_open(file) ? -1 : open(path, flags | O_CLOEXEC, 0666);
    if (low >= 0) {
        *file = kept_file_of(fcntl(low, F_DUPFD_CLOEXEC, LOWEST_NUMBER));
        close(low);
    }
}

static inline void kept_file_close(KeptFile *file) {
    if (kept_file_is_open(file)) {
        close(file->descriptor);
    }
    file->held = false;
}

/* Empties the file for a new write. Returns false if it is not open, or has lost its name. */
static inline bool kept_file_rewind(const KeptFile *file) {
    struct stat status;
    return kept_file_is_open(file) && fstat(file->descriptor, &status) == 0 && status.st_nlink &&
           ftruncate(file->descriptor, 0) == 0 && lseek(file->descriptor, 0, SEEK_SET) == 0;
}
#endif
