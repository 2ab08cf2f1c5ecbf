#define _GNU_SOURCE // NOLINT(bugprone-reserved-identifier)
#include "process/parts.h"

bool name_process(Profile *profile, Text name) {
    StringId id = string_pool_intern(&profile->functions.strings, name);
    for (size_t at = 0; id != NO_STRING && at < profile->track_count; at++) {
        profile->tracks[at].process_name = id;
    }
    return id != NO_STRING;
}

#ifdef _WIN32

void parts_init(const char *folder, int64_t main_process, uint64_t main_namespace) {
}
uint64_t parts_namespace(void) {
    return 0;
}
void parts_keep_access(void) {
}
UniqueName parts_announce(void) {
    return disk_unique_name();
}
void parts_identify(const UniqueName *child, int64_t process_id) {
}
void parts_withdraw(const UniqueName *child) {
}
bool parts_hand_over(const UniqueName *child, Text content, bool is_last) {
    return false;
}
bool parts_is_requested(const UniqueName *child) {
    return false;
}
void parts_remove_request(const UniqueName *child) {
}
void parts_open(void) {
}
void parts_request_snapshots(int64_t target) {
}
void parts_note_unrecorded(Text reason) {
}
void parts_take_over(const char *path) {
}
bool parts_add_snapshots(Profile *profile) {
    return true;
}
bool parts_close_into(Profile *profile, const char *late_advice) {
    return true;
}

#else

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/array.h"
#include "files/profile_file.h"
#include "model/merge.h"
#include "process/kept_file.h"

enum {
    MOST_CHILDREN_KEPT_APART = 256,
    MOST_CHILDREN_NAMED = 8,
    MOST_REASONS_NAMED = 3,
    LOOKS_FOR_ANSWERS = 300,
    LOOKS_FOR_ENDINGS = 30,
    MILLISECONDS_BETWEEN_LOOKS = 10,
};

static const char CHILD[] = ".child", SNAPSHOT[] = ".snapshot", REQUEST[] = ".request",
                  DONE[] = ".done", UNFINISHED[] = ".tmp", UNRECORDED[] = ".unrecorded";

static struct {
    const char *path;
    int64_t main_process;
    uint64_t main_namespace;
    KeptFile kept;
    bool is_open;
    Profile *finished;
    size_t finished_count;
} parts;

/* An open secret folder, and which folder in it has the files. Any of them can vanish at any time.
 * With a descriptor of -1, every use fails. */
typedef struct {
    int descriptor;
    const char *inner;
} Folder;

typedef struct {
    char text[64];
} FileName;

typedef struct {
    UniqueName *items;
    size_t count;
    size_t capacity;
} Children;

// NOLINTBEGIN(clang-analyzer-unix.StdCLibraryFunctions): it objects to that -1
static Folder enter(const char *inner) {
    int descriptor = kept_file_is_open(&parts.kept)
                         ? fcntl(parts.kept.descriptor, F_DUPFD_CLOEXEC, 0)
                         : open(parts.path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return (Folder){descriptor, inner};
}

static void leave(Folder folder) {
    if (folder.descriptor >= 0) {
        close(folder.descriptor);
    }
}

static FileName file_name(Folder folder, const UniqueName *child, const char *suffix) {
    FileName name;
    (void)snprintf(name.text, sizeof name.text, "%s/%s%s", folder.inner, child->text, suffix);
    return name;
}

static bool has_file(Folder folder, const UniqueName *child, const char *suffix) {
    FileName name = file_name(folder, child, suffix);
    struct stat status;
    return fstatat(folder.descriptor, name.text, &status, AT_SYMLINK_NOFOLLOW) == 0;
}

static void remove_file(Folder folder, const UniqueName *child, const char *suffix) {
    FileName name = file_name(folder, child, suffix);
    unlinkat(folder.descriptor, name.text, 0);
}

/* The new file is readable whatever the umask, as the main process may be another user by now. */
static bool create_file(Folder folder, const UniqueName *child, const char *suffix, Text content) {
    FileName name = file_name(folder, child, suffix);
    int file = openat(folder.descriptor, name.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
    if (file < 0) {
        return false;
    }
    fchmod(file, 0644);
    bool written = disk_write_descriptor(file, content) == 0;
    return close(file) == 0 && written;
}

/* Follows no link and waits for no pipe: a child may have fewer rights than the reader. */
static Buffer read_at(int folder, const char *name) {
    Buffer content = {0};
    int file = openat(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (file >= 0) {
        char piece[8192];
        for (ssize_t length; !content.failed && (length = read(file, piece, sizeof piece)) > 0;) {
            buffer_append(&content, piece, (size_t)length);
        }
        close(file);
    }
    return content;
}

static Profile *read_profile(Folder folder, const UniqueName *child, const char *suffix) {
    FileName name = file_name(folder, child, suffix);
    Buffer content = read_at(folder.descriptor, name.text);
    Fault fault;
    Profile *profile = content.failed ? NULL
                                      : profile_file_read(buffer_text(&content), text_of("A child"),
                                                          READ_WHOLE, &fault);
    buffer_free(&content);
    return profile;
}

/* 0 if it is not known. */
static int64_t process_id_of(Folder folder, const UniqueName *child) {
    FileName name = file_name(folder, child, CHILD);
    Buffer content = read_at(folder.descriptor, name.text);
    buffer_append_byte(&content, 0);
    int64_t id = content.failed ? 0 : strtoll(content.bytes, NULL, 10);
    buffer_free(&content);
    return id;
}

uint64_t parts_namespace(void) {
    struct stat status;
    return stat("/proc/self/ns/pid", &status) == 0 ? status.st_ino : 0;
}

/* Where it cannot tell, the process counts as alive. */
static bool is_alive(int64_t process_id) {
    if (process_id <= 0 || parts_namespace() != parts.main_namespace) {
        return true;
    }
    if (kill((pid_t)process_id, 0) != 0 && errno == ESRCH) {
        return false;
    }
    FileName name;
    (void)snprintf(name.text, sizeof name.text, "/proc/%lld/stat", (long long)process_id);
    Buffer status = read_at(AT_FDCWD, name.text);
    buffer_append_byte(&status, 0);
    const char *name_end = status.failed ? NULL : strrchr(status.bytes, ')');
    bool is_zombie = name_end && strncmp(name_end, ") Z", 3) == 0;
    buffer_free(&status);
    return !is_zombie;
}

static DIR *start_listing(Folder folder) {
    int inner =
        openat(folder.descriptor, folder.inner, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    DIR *listing = inner < 0 ? NULL : fdopendir(inner);
    if (!listing && inner >= 0) {
        close(inner);
    }
    return listing;
}

static int compare_names(const void *left, const void *right) {
    return strcmp(left, right);
}

/* Those that have a file with this suffix, the oldest first. The caller frees the items. */
static Children list_children(Folder folder, const char *suffix) {
    Children children = {0};
    DIR *listing = start_listing(folder);
    if (!listing) {
        return children;
    }
    for (const struct dirent *entry; (entry = readdir(listing));) {
        UniqueName name = {0};
        size_t length = strcspn(entry->d_name, ".");
        if (length < sizeof name.text && strcmp(entry->d_name + length, suffix) == 0 &&
            ARRAY_RESERVE(children.items, children.capacity, children.count + 1)) {
            memcpy(name.text, entry->d_name, length);
            children.items[children.count++] = name;
        }
    }
    closedir(listing);
    if (children.count) {
        qsort(children.items, children.count, sizeof *children.items, compare_names);
    }
    return children;
}

/* The caller frees it. NULL when memory runs out. */
static char *outer_path(void) {
    const char *end = strrchr(parts.path, '/');
    return end ? strndup(parts.path, (size_t)(end - parts.path)) : NULL;
}

/* Works only if no file is left. */
static void remove_folders(Folder folder) {
    char *outer = outer_path();
    if (unlinkat(folder.descriptor, folder.inner, AT_REMOVEDIR) == 0 && outer) {
        rmdir(parts.path);
        rmdir(outer);
    }
    free(outer);
}

void parts_init(const char *folder, int64_t main_process, uint64_t main_namespace) {
    kept_file_close(&parts.kept);
    profile_free(parts.finished);
    memset(&parts, 0, sizeof parts);
    parts.path = folder;
    parts.main_process = main_process;
    parts.main_namespace = main_namespace;
}

void parts_keep_access(void) {
    kept_file_open(&parts.kept, parts.path, O_RDONLY | O_DIRECTORY);
}

UniqueName parts_announce(void) {
    UniqueName child = disk_unique_name();
    Folder folder = enter("open");
    create_file(folder, &child, CHILD, text_of(""));
    leave(folder);
    return child;
}

void parts_identify(const UniqueName *child, int64_t process_id) {
    Folder folder = enter("open");
    FileName name = file_name(folder, child, CHILD);
    int file = parts_namespace() == parts.main_namespace
                   ? openat(folder.descriptor, name.text, O_WRONLY | O_NOFOLLOW | O_CLOEXEC)
                   : -1;
    if (file >= 0) {
        dprintf(file, "%lld", (long long)process_id);
        close(file);
    }
    leave(folder);
}

static void remove_child(Folder folder, const UniqueName *child) {
    const char *suffixes[] = {CHILD, SNAPSHOT, REQUEST, UNFINISHED, DONE};
    for (size_t at = 0; at < sizeof suffixes / sizeof *suffixes; at++) {
        remove_file(folder, child, suffixes[at]);
    }
}

void parts_withdraw(const UniqueName *child) {
    Folder folder = enter("open");
    remove_child(folder, child);
    if (!is_alive(parts.main_process)) {
        remove_folders(folder);
    }
    leave(folder);
}

bool parts_hand_over(const UniqueName *child, Text content, bool is_last) {
    if (!is_alive(parts.main_process)) {
        parts_withdraw(child);
        return false;
    }
    Folder folder = enter("open");
    FileName from = file_name(folder, child, UNFINISHED);
    FileName to = file_name(folder, child, is_last ? DONE : SNAPSHOT);
    bool landed = create_file(folder, child, UNFINISHED, content) &&
                  renameat(folder.descriptor, from.text, folder.descriptor, to.text) == 0;
    if (!landed) { /* the child's own file will have these calls too */
        remove_file(folder, child, UNFINISHED);
        remove_file(folder, child, SNAPSHOT);
    }
    leave(folder);
    return landed;
}

/* Every child asks this often, so it opens nothing: the program may be closing its descriptors. */
bool parts_is_requested(const UniqueName *child) {
    Folder kept = {parts.kept.descriptor, "open"};
    if (kept_file_is_open(&parts.kept)) {
        return has_file(kept, child, REQUEST);
    }
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/%s", parts.path, file_name(kept, child, REQUEST).text);
    struct stat status;
    return lstat(path, &status) == 0;
}

void parts_note_unrecorded(Text reason) {
    UniqueName child = disk_unique_name();
    Folder folder = enter("open");
    create_file(folder, &child, UNRECORDED, reason);
    leave(folder);
}

void parts_remove_request(const UniqueName *child) {
    Folder folder = enter("open");
    remove_file(folder, child, REQUEST);
    leave(folder);
}

void parts_open(void) {
    char *outer = parts.is_open ? NULL : outer_path();
    if (outer && mkdir(outer, 0700) == 0 && mkdir(parts.path, 0700) == 0) {
        Folder folder = enter("open");
        parts.is_open = mkdirat(folder.descriptor, folder.inner, 0700) == 0;
        fchmodat(folder.descriptor, folder.inner, 0777, 0);
        chmod(parts.path, 0777);
        chmod(outer, 0711);
        leave(folder);
    }
    free(outer);
}

static bool is_target(int64_t process_id, int64_t target) {
    if (target == ALL_CHILDREN) {
        return true;
    }
    return process_id > 0 && process_id != getpid() && parts_namespace() == parts.main_namespace &&
           (target > 0 ? process_id == target : getpgid((pid_t)process_id) == -target);
}

static bool is_running(Folder folder, const UniqueName *child) {
    return has_file(folder, child, CHILD) && !has_file(folder, child, DONE) &&
           is_alive(process_id_of(folder, child));
}

void parts_request_snapshots(int64_t target) {
    Folder folder = enter("open");
    Children children = list_children(folder, CHILD);
    size_t asked = 0;
    for (size_t at = 0; at < children.count; at++) {
        UniqueName child = children.items[at];
        if (is_target(process_id_of(folder, &child), target) && is_running(folder, &child)) {
            create_file(folder, &child, REQUEST, text_of(""));
            children.items[asked++] = child;
        }
    }
    size_t answered = 0;
    for (int looks = 0; answered < asked && looks < LOOKS_FOR_ANSWERS;) {
        const UniqueName *child = &children.items[answered];
        if (has_file(folder, child, REQUEST) && is_running(folder, child)) {
            poll(NULL, 0, MILLISECONDS_BETWEEN_LOOKS);
            looks++;
        } else {
            answered++;
        }
    }
    free(children.items);
    leave(folder);
}

/* Adds `part`, which may be NULL, to the finished children, and frees it. */
static bool keep(Profile *part) {
    bool apart = ++parts.finished_count <= MOST_CHILDREN_KEPT_APART;
    bool ok = !part || ((apart || name_process(part, text_of("other finished processes"))) &&
                        profile_merge(parts.finished, part,
                                      apart ? MERGE_TRACKS_APART : MERGE_TRACKS_BY_NAME) !=
                            MERGE_OUT_OF_MEMORY);
    profile_free(part);
    return ok;
}

void parts_take_over(const char *path) {
    static const char LOST[] = "The calls from before an exec are missing.";
    char *real_path = realpath(path, NULL);
    struct stat status;
    Buffer content = real_path && stat(real_path, &status) == 0 && S_ISREG(status.st_mode)
                         ? read_at(AT_FDCWD, real_path)
                         : (Buffer){0};
    Fault fault;
    Profile *earlier = profile_file_read(buffer_text(&content), text_of(path), READ_WHOLE, &fault);
    parts.finished = earlier ? earlier : profile_new();
    if (!earlier && parts.finished) {
        profile_add_fact(parts.finished, text_of("warning"), text_of(LOST));
    }
    buffer_free(&content);
    free(real_path);
}

/* Moves the finished children into memory. */
static bool take_finished(Folder folder) {
    static const char UNREADABLE[] =
        "The profile of a child process could not be read, so calls are missing.";
    parts.finished = parts.finished ? parts.finished : profile_new();
    bool ok = parts.finished != NULL;
    Children children = list_children(folder, DONE);
    for (size_t at = 0; ok && at < children.count; at++) {
        Profile *part = read_profile(folder, &children.items[at], DONE);
        ok = part ? keep(part)
                  : profile_add_fact(parts.finished, text_of("warning"), text_of(UNREADABLE));
        remove_child(folder, &children.items[at]);
    }
    free(children.items);
    return ok;
}

static bool add_finished(Profile *profile) {
    return !parts.finished ||
           profile_merge(profile, parts.finished, MERGE_TRACKS_APART) != MERGE_OUT_OF_MEMORY;
}

bool parts_add_snapshots(Profile *profile) {
    if (!parts.is_open) {
        return add_finished(profile);
    }
    Folder folder = enter("open");
    bool ok = take_finished(folder);
    Children children = list_children(folder, SNAPSHOT);
    for (size_t at = 0; ok && at < children.count; at++) {
        Profile *part = read_profile(folder, &children.items[at], SNAPSHOT);
        ok = !part || profile_merge(profile, part, MERGE_TRACKS_APART) != MERGE_OUT_OF_MEMORY;
        profile_free(part);
    }
    free(children.items);
    leave(folder);
    return ok && add_finished(profile);
}

/* Children whose calls are missing for one reason. */
typedef struct {
    size_t count;
    Buffer ids;
} Missing;

static void note_missing(Missing *missing, int64_t process_id) {
    if (++missing->count <= MOST_CHILDREN_NAMED && process_id) {
        buffer_format(&missing->ids, "%s%lld", missing->ids.length ? ", " : " (PID ",
                      (long long)process_id);
    }
}

/* Frees `missing`. */
static bool warn_of(Missing *missing, Profile *profile, const char *fate, const char *advice) {
    Buffer text = {0};
    buffer_format(&text, "%zu child process%s", missing->count, missing->count == 1 ? "" : "es");
    if (missing->ids.length) {
        buffer_append_text(&text, buffer_text(&missing->ids));
        buffer_append_string(&text, missing->count > MOST_CHILDREN_NAMED ? ", ...)" : ")");
    }
    buffer_format(&text, " %s%s", fate, advice);
    bool ok = !missing->count ||
              (!text.failed && profile_add_fact(profile, text_of("warning"), buffer_text(&text)));
    buffer_free(&text);
    buffer_free(&missing->ids);
    return ok;
}

static bool take_unfinished(Folder folder, Profile *profile, const char *late_advice) {
    Missing dead = {0};
    Missing cut_short = {0};
    Missing running = {0};
    bool ok = true;
    Children children = list_children(folder, CHILD);
    for (size_t at = 0; ok && at < children.count; at++) {
        int64_t process_id = process_id_of(folder, &children.items[at]);
        if (is_alive(process_id)) {
            note_missing(&running, process_id);
        } else {
            Profile *snapshot = read_profile(folder, &children.items[at], SNAPSHOT);
            note_missing(snapshot ? &cut_short : &dead, process_id);
            ok = keep(snapshot);
        }
    }
    free(children.items);
    ok &= warn_of(&dead, parts.finished, "died without saving here, so calls are missing.", "");
    ok &= warn_of(&cut_short, parts.finished,
                  "died suddenly, so calls after the last snapshot are missing.", "");
    return warn_of(&running, profile, "had not ended. ", late_advice) && ok;
}

static bool warn_of_unrecorded(Folder folder) {
    Children children = list_children(folder, UNRECORDED);
    StringPool seen = {0};
    Buffer reasons = {0};
    for (size_t at = 0, named = 0; at < children.count && named < MOST_REASONS_NAMED; at++) {
        FileName name = file_name(folder, &children.items[at], UNRECORDED);
        Buffer reason = read_at(folder.descriptor, name.text);
        size_t known = seen.count;
        if (reason.length && string_pool_intern(&seen, buffer_text(&reason)) != NO_STRING &&
            seen.count > known) {
            buffer_append_string(&reasons, named++ ? "; " : ": ");
            buffer_append_text(&reasons, buffer_text(&reason));
        }
        buffer_free(&reason);
    }
    buffer_format(&reasons, ".%c", 0);
    Missing missing = {.count = children.count};
    bool ok = !reasons.failed &&
              warn_of(&missing, parts.finished, "could not be recorded", reasons.bytes);
    buffer_free(&reasons);
    string_pool_free(&seen);
    free(children.items);
    return ok;
}

/* A program often tells its children to end, and does not wait for them. */
static void wait_briefly_for_endings(void) {
    Folder folder = enter("open");
    Children children = list_children(folder, CHILD);
    for (size_t ended = 0, looks = 0; ended < children.count && looks < LOOKS_FOR_ENDINGS;) {
        if (is_running(folder, &children.items[ended])) {
            poll(NULL, 0, MILLISECONDS_BETWEEN_LOOKS);
            looks++;
        } else {
            ended++;
        }
    }
    free(children.items);
    leave(folder);
}

static void remove_all(Folder folder) {
    DIR *listing = start_listing(folder);
    if (listing) {
        for (const struct dirent *entry; (entry = readdir(listing));) {
            unlinkat(dirfd(listing), entry->d_name, 0);
        }
        closedir(listing);
    }
    remove_folders(folder);
}

bool parts_close_into(Profile *profile, const char *late_advice) {
    static const char UNREACHABLE[] =
        "The folder with the profiles of child processes was out of reach, so calls are missing.";
    if (!parts.is_open) {
        return add_finished(profile);
    }
    parts.is_open = false;
    wait_briefly_for_endings();
    Folder folder = enter("closed");
    bool ok;
    if (renameat(folder.descriptor, "open", folder.descriptor, folder.inner) == 0) {
        ok = take_finished(folder) && take_unfinished(folder, profile, late_advice) &&
             warn_of_unrecorded(folder);
        remove_all(folder);
    } else {
        ok = profile_add_fact(profile, text_of("warning"), text_of(UNREACHABLE));
    }
    leave(folder);
    kept_file_close(&parts.kept);
    return ok && add_finished(profile);
}
// NOLINTEND(clang-analyzer-unix.StdCLibraryFunctions)

#endif
