#define _GNU_SOURCE // NOLINT(bugprone-reserved-identifier)
#include "process/parts.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/array.h"
#include "files/profile_file.h"
#include "model/merge.h"
#include "process/other_processes.h"
#include "process/shared_folder.h"
#include "process/threads.h"

enum {
    MOST_CHILDREN_KEPT_APART = 256,
    MOST_CHILDREN_NAMED = 8,
    MOST_REASONS_NAMED = 3,
    LOOKS_FOR_ANSWERS = 300,
    LOOKS_FOR_ENDINGS = 30,
    MILLISECONDS_BETWEEN_LOOKS = 10,
};

static const char CHILD[] = ".child", SNAPSHOT[] = ".snapshot", REQUEST[] = ".request",
                  DONE[] = ".done", UNFINISHED[] = ".tmp", UNRECORDED[] = ".unrecorded",
                  ENDING[] = ".ending";
static const char *const REQUESTS[] = {[REQUEST_SNAPSHOT] = REQUEST, [REQUEST_ENDING] = ENDING};

static struct {
    int64_t main_process;
    uint64_t main_namespace;
    bool is_open;
    Profile *finished;
    size_t finished_count;
} parts;

typedef struct {
    char text[64];
} FileName;

typedef struct {
    const char *suffix;
    UniqueName *items;
    size_t count;
    size_t capacity;
} Children;

static FileName file_name(const UniqueName *child, const char *suffix) {
    FileName name;
    (void)snprintf(name.text, sizeof name.text, "%s%s", child->text, suffix);
    return name;
}

static bool has_file(Folder folder, const UniqueName *child, const char *suffix) {
    return folder_has(folder, file_name(child, suffix).text);
}

static void remove_file(Folder folder, const UniqueName *child, const char *suffix) {
    folder_remove(folder, file_name(child, suffix).text);
}

static bool create_file(Folder folder, const UniqueName *child, const char *suffix, Text content) {
    return folder_write(folder, file_name(child, suffix).text, content, true);
}

static Buffer read_file(Folder folder, const UniqueName *child, const char *suffix) {
    return folder_read(folder, file_name(child, suffix).text);
}

static Profile *read_profile(Folder folder, const UniqueName *child, const char *suffix) {
    Buffer content = read_file(folder, child, suffix);
    Fault fault;
    Profile *profile = content.failed ? NULL
                                      : profile_file_read(buffer_text(&content), text_of("A child"),
                                                          READ_WHOLE, &fault);
    buffer_free(&content);
    return profile;
}

/* 0 if it is not known. */
static int64_t process_id_of(Folder folder, const UniqueName *child) {
    Buffer content = read_file(folder, child, CHILD);
    buffer_append_byte(&content, 0);
    int64_t id = content.failed ? 0 : strtoll(content.bytes, NULL, 10);
    buffer_free(&content);
    return id;
}

static bool shares_process_ids(void) {
    return process_namespace() == parts.main_namespace;
}

/* Where it cannot tell, the process counts as alive. */
static bool is_alive(int64_t process_id) {
    return process_id <= 0 || !shares_process_ids() || process_is_alive(process_id);
}

static int compare_names(const void *left, const void *right) {
    return strcmp(left, right);
}

static void note_child(const char *file, void *argument) {
    Children *children = argument;
    UniqueName name = {0};
    size_t length = strcspn(file, ".");
    if (length < sizeof name.text && strcmp(file + length, children->suffix) == 0 &&
        ARRAY_RESERVE(children->items, children->capacity, children->count + 1)) {
        memcpy(name.text, file, length);
        children->items[children->count++] = name;
    }
}

/* Those that have a file with this suffix, the oldest first. The caller frees the items. */
static Children list_children(Folder folder, const char *suffix) {
    Children children = {.suffix = suffix};
    folder_list(folder, note_child, &children);
    if (children.count) {
        qsort(children.items, children.count, sizeof *children.items, compare_names);
    }
    return children;
}

void parts_init(const char *folder, int64_t main_process, uint64_t main_namespace) {
    folder_init(folder);
    profile_free(parts.finished);
    memset(&parts, 0, sizeof parts);
    parts.main_process = main_process;
    parts.main_namespace = main_namespace;
}

UniqueName parts_announce(void) {
    UniqueName child = disk_unique_name();
    Folder folder = folder_enter(FOLDER_OPEN);
    create_file(folder, &child, CHILD, text_of(""));
    folder_leave(folder);
    return child;
}

void parts_identify(const UniqueName *child, int64_t process_id) {
    Folder folder = folder_enter(FOLDER_OPEN);
    if (shares_process_ids()) {
        char digits[24];
        (void)snprintf(digits, sizeof digits, "%lld", (long long)process_id);
        folder_write(folder, file_name(child, CHILD).text, text_of(digits), false);
    }
    folder_leave(folder);
}

static void remove_child(Folder folder, const UniqueName *child) {
    const char *suffixes[] = {CHILD, SNAPSHOT, REQUEST, ENDING, UNFINISHED, DONE};
    for (size_t at = 0; at < sizeof suffixes / sizeof *suffixes; at++) {
        remove_file(folder, child, suffixes[at]);
    }
}

void parts_withdraw(const UniqueName *child) {
    Folder folder = folder_enter(FOLDER_OPEN);
    remove_child(folder, child);
    if (!is_alive(parts.main_process)) {
        folder_remove_if_empty(folder);
    }
    folder_leave(folder);
}

bool parts_hand_over(const UniqueName *child, Text content, bool is_last) {
    if (!is_alive(parts.main_process)) {
        parts_withdraw(child);
        return false;
    }
    Folder folder = folder_enter(FOLDER_OPEN);
    FileName from = file_name(child, UNFINISHED);
    FileName to = file_name(child, is_last ? DONE : SNAPSHOT);
    bool landed = create_file(folder, child, UNFINISHED, content) &&
                  folder_rename(folder, from.text, to.text);
    if (!landed) { /* the child's own file will have these calls too */
        remove_file(folder, child, UNFINISHED);
        remove_file(folder, child, SNAPSHOT);
    }
    folder_leave(folder);
    return landed;
}

bool parts_is_requested(Request request, const UniqueName *child) {
    return folder_peek(file_name(child, REQUESTS[request]).text);
}

void parts_note_unrecorded(Text reason) {
    UniqueName child = disk_unique_name();
    Folder folder = folder_enter(FOLDER_OPEN);
    create_file(folder, &child, UNRECORDED, reason);
    folder_leave(folder);
}

void parts_remove_request(const UniqueName *child) {
    Folder folder = folder_enter(FOLDER_OPEN);
    remove_file(folder, child, REQUEST);
    folder_leave(folder);
}

void parts_open(void) {
    parts.is_open = parts.is_open || folder_create();
}

static bool is_target(int64_t process_id, int64_t target) {
    return target == ALL_CHILDREN || (process_id > 0 && process_id != getpid() &&
                                      shares_process_ids() && process_is_hit(process_id, target));
}

static bool is_running(Folder folder, const UniqueName *child) {
    return has_file(folder, child, CHILD) && !has_file(folder, child, DONE) &&
           is_alive(process_id_of(folder, child));
}

bool parts_request(Request request, int64_t target) {
    Folder folder = folder_enter(FOLDER_OPEN);
    Children children = list_children(folder, CHILD);
    size_t asked = 0;
    for (size_t at = 0; at < children.count; at++) {
        UniqueName child = children.items[at];
        if (is_target(process_id_of(folder, &child), target) && is_running(folder, &child)) {
            create_file(folder, &child, REQUESTS[request], text_of(""));
            children.items[asked++] = child;
        }
    }
    size_t answered = 0;
    for (int looks = 0; answered < asked && looks < LOOKS_FOR_ANSWERS;) {
        const UniqueName *child = &children.items[answered];
        if (has_file(folder, child, REQUESTS[request]) && is_running(folder, child)) {
            sleep_milliseconds(MILLISECONDS_BETWEEN_LOOKS);
            looks++;
        } else {
            answered++;
        }
    }
    free(children.items);
    folder_leave(folder);
    return asked > 0;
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
    Buffer content = read_regular_file(path);
    Fault fault;
    Profile *earlier = profile_file_read(buffer_text(&content), text_of(path), READ_WHOLE, &fault);
    parts.finished = earlier ? earlier : profile_new();
    if (!earlier && parts.finished) {
        profile_add_fact(parts.finished, text_of("warning"), text_of(LOST));
    }
    buffer_free(&content);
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
    Folder folder = folder_enter(FOLDER_OPEN);
    bool ok = take_finished(folder);
    Children children = list_children(folder, SNAPSHOT);
    for (size_t at = 0; ok && at < children.count; at++) {
        Profile *part = read_profile(folder, &children.items[at], SNAPSHOT);
        ok = !part || profile_merge(profile, part, MERGE_TRACKS_APART) != MERGE_OUT_OF_MEMORY;
        profile_free(part);
    }
    free(children.items);
    folder_leave(folder);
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
        Buffer reason = read_file(folder, &children.items[at], UNRECORDED);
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
    Folder folder = folder_enter(FOLDER_OPEN);
    Children children = list_children(folder, CHILD);
    for (size_t ended = 0, looks = 0; ended < children.count && looks < LOOKS_FOR_ENDINGS;) {
        if (is_running(folder, &children.items[ended])) {
            sleep_milliseconds(MILLISECONDS_BETWEEN_LOOKS);
            looks++;
        } else {
            ended++;
        }
    }
    free(children.items);
    folder_leave(folder);
}

static void remove_listed(const char *file, void *folder) {
    folder_remove(*(Folder *)folder, file);
}

bool parts_close_into(Profile *profile, const char *late_advice) {
    static const char UNREACHABLE[] =
        "The folder with the profiles of child processes was out of reach, so calls are missing.";
    if (!parts.is_open) {
        return add_finished(profile);
    }
    parts.is_open = false;
    wait_briefly_for_endings();
    Folder folder = folder_enter(FOLDER_CLOSED);
    bool ok;
    if (folder_close(folder)) {
        ok = take_finished(folder) && take_unfinished(folder, profile, late_advice) &&
             warn_of_unrecorded(folder);
        folder_list(folder, remove_listed, &folder);
        folder_remove_if_empty(folder);
    } else {
        ok = profile_add_fact(profile, text_of("warning"), text_of(UNREACHABLE));
    }
    folder_leave(folder);
    folder_give_up_access();
    return ok && add_finished(profile);
}

bool name_process(Profile *profile, Text name) {
    StringId id = string_pool_intern(&profile->functions.strings, name);
    for (size_t at = 0; id != NO_STRING && at < profile->track_count; at++) {
        profile->tracks[at].process_name = id;
    }
    return id != NO_STRING;
}
