#include "process/saver.h"

#include <fcntl.h>

#include "cpython/convert.h"
#include "cpython/plain_lookup.h"
#include "files/profile_file.h"
#include "process/kept_file.h"
#include "process/parts.h"
#include "process/script_name.h"
#include "process/shared_folder.h"
#include "recorder/system/platform.h"

#ifdef _WIN32
#include <process.h>

#include "recorder/system/windows_api.h"
#define O_NONBLOCK 0
#endif

enum { STANDARD_ERROR = 2, LONGEST_LINE = 8192 };

static SavePlan plan;
static KeptFile kept_output;
static KeptFile first_standard_error;
static int last_snapshot_error;

static UniqueName own_name; /* in the folder for parts */
static THREAD_LOCAL UniqueName forked_name;
static Buffer inherited_title;
static Buffer own_file; /* terminated; empty until a child needs one */

#ifdef _WIN32
/* A console takes UTF-16. The C library would abort if the program had closed the descriptor. */
static void write_error_line(Text line) {
    HANDLE stream = GetStdHandle(STD_ERROR_HANDLE);
    wchar_t wide[LONGEST_LINE];
    int length = MultiByteToWideChar(CP_UTF8, 0, line.bytes, (int)line.length, wide, LONGEST_LINE);
    DWORD written;
    if (!WriteConsoleW(stream, wide, (DWORD)length, &written, NULL)) {
        WriteFile(stream, line.bytes, (DWORD)line.length, &written, NULL);
    }
}
#else
static void write_error_line(Text line) {
    disk_write_descriptor(STANDARD_ERROR, line);
}
#endif

void saver_say(const char *format, ...) {
    /* A daemon closes its standard error, and the number may then belong to any of its files. */
    if (!first_standard_error.held ||
        (plan.role == ROLE_CHILD && !kept_file_is_open(&first_standard_error))) {
        return;
    }
    char line[LONGEST_LINE] = "everycall: ";
    size_t length = strlen(line);
    va_list values;
    va_start(values, format);
    PyOS_vsnprintf(line + length, sizeof line - length - 1, format, values);
    va_end(values);
    for (; line[length]; length++) {
        if ((unsigned char)line[length] < ' ' || line[length] == '\x7f') {
            line[length] = '?';
        }
    }
    line[length] = '\n';
    write_error_line((Text){line, length + 1});
}

/* What multiprocessing calls this process. */
static Buffer multiprocessing_title(void) {
    int was_collecting = PyGC_Disable();
    PyObject *process = plain_global("multiprocessing.process", "_current_process");
    PyObject *name = plain_attribute(process, "_name");
    Buffer title = {0};
    if (!name || !append_str(&title, name)) {
        PyErr_Clear();
        buffer_append_string(&title, "MainProcess");
    }
    Py_XDECREF(name);
    Py_XDECREF(process);
    if (was_collecting) {
        PyGC_Enable();
    }
    return title;
}

static void announce_self(void) {
    own_name = parts_announce();
    parts_identify(&own_name, getpid());
}

static void forget_parent(void) {
    kept_file_close(&kept_output);
    buffer_free(&own_file);
    buffer_free(&inherited_title);
    inherited_title = multiprocessing_title();
    last_snapshot_error = 0;
}

void saver_start(SavePlan new_plan) {
    plan = new_plan;
    first_standard_error = kept_file_of(STANDARD_ERROR);
    forget_parent();
    if (plan.role == ROLE_CHILD) {
        announce_self();
    }
}

Role saver_role(void) {
    return plan.role;
}

static bool name_child(Profile *profile, bool has_gil) {
    Buffer title = has_gil ? multiprocessing_title() : (Buffer){0};
    if (!has_gil || text_equals(buffer_text(&title), buffer_text(&inherited_title))) {
        title.length = 0;
        if (*plan.title) {
            buffer_append_string(&title, plan.title);
        } else {
            buffer_format(&title, "child-%lld", (long long)getpid());
        }
    }
    bool ok = !title.failed && name_process(profile, buffer_text(&title));
    buffer_free(&title);
    return ok;
}

/* Returns `profile`, or frees it and returns NULL. */
static Profile *described(Profile *profile, bool has_gil) {
    if (profile && profile_add_fact(profile, text_of("calibration"), text_of(plan.correction)) &&
        (plan.role == ROLE_CHILD
             ? name_child(profile, has_gil)
             : profile_add_fact(profile, text_of("command"), text_of(plan.title)))) {
        return profile;
    }
    profile_free(profile);
    return NULL;
}

Profile *saver_capture(void) {
    return described(plan.functions->capture(plan.recorder), true);
}

Profile *saver_capture_without_gil(void) {
    return described(plan.functions->capture_without_gil(plan.recorder), false);
}

static const char *own_path(void) {
    for (int number = 1; !own_file.length && !own_file.failed; number++) {
        buffer_format(&own_file, "%s.%lld", plan.stem, (long long)getpid());
        if (number > 1) {
            buffer_format(&own_file, "-%d", number);
        }
        buffer_format(&own_file, ".prof%c", 0);
        if (!own_file.failed && disk_exists(own_file.bytes)) {
            own_file.length = 0;
        }
    }
    return own_file.failed ? "" : own_file.bytes;
}

static const char *target_path(void) {
    return plan.role == ROLE_MAIN ? plan.file : own_path();
}

/* With snapshots, someone may be reading the file, and a kill must leave the last one whole. */
static int write_file(Text content) {
    int error = plan.role == ROLE_MAIN && !plan.takes_snapshots
                    ? disk_write_in_place(plan.file, content)
                    : disk_write_atomically(target_path(), content);
    if (!error) { /* it may be another file now */
        kept_file_close(&kept_output);
    }
    return (error == EACCES || error == EPERM) && kept_file_rewind(&kept_output)
               ? disk_write_descriptor(kept_output.descriptor, content)
               : error;
}

/* Returns false when memory runs out. */
static bool encode(Buffer *content, const Profile *profile) {
    if (strcmp(plan.script, plan.script_as_typed) == 0) {
        return profile_file_write(content, profile, true);
    }
    Profile *renamed =
        profile_with_script_as_typed(profile, text_of(plan.script), text_of(plan.script_as_typed));
    bool ok = profile_file_write(content, renamed ? renamed : profile, true);
    profile_free(renamed);
    return ok;
}

static bool hand_over(Text content, bool is_last) {
    return plan.role == ROLE_CHILD && !own_file.length &&
           parts_hand_over(&own_name, content, is_last);
}

bool saver_save_snapshot(Profile *profile) {
    Buffer content = {0};
    int error = ENOMEM;
    if (profile && (plan.role != ROLE_MAIN || parts_add_snapshots(profile)) &&
        encode(&content, profile)) {
        error = hand_over(buffer_text(&content), false) ? 0 : write_file(buffer_text(&content));
    }
    if (error && error != last_snapshot_error) {
        saver_say("%s: %s", target_path(), strerror(error));
    }
    last_snapshot_error = error;
    buffer_free(&content);
    profile_free(profile);
    return !error;
}

static bool write_or_rescue(Text content) {
    int error = write_file(content);
    Buffer rescue = {0};
    if (error && disk_write_private(plan.rescue_prefix, content, &rescue) == 0) {
        saver_say("%s: %s. The profile is in %s instead.", target_path(), strerror(error),
                  rescue.bytes);
    } else if (error) {
        saver_say("%s: %s", target_path(), strerror(error));
    } else if (plan.role == ROLE_CHILD) {
        saver_say("child process %lld saved its own profile in %s", (long long)getpid(),
                  own_path());
    }
    buffer_free(&rescue);
    return !error;
}

Outcome saver_save_last(Profile *profile, bool may_go_on) {
    Outcome outcome = {0};
    Buffer content = {0};
    bool needs_bytes = plan.role == ROLE_CHILD || *plan.file;
    if (!profile || (plan.role == ROLE_MAIN && !parts_close_into(profile, plan.late_advice)) ||
        (needs_bytes && !encode(&content, profile))) {
        saver_say("out of memory");
        outcome.failed = true;
    } else if (needs_bytes) {
        outcome.handed_over = hand_over(buffer_text(&content), true);
        outcome.failed = !outcome.handed_over && !write_or_rescue(buffer_text(&content));
    }
    buffer_free(&content);
    if (!may_go_on) {
        plan.role = ROLE_NONE;
    } else if (outcome.handed_over) {
        own_name = disk_unique_name();
    }
    return outcome;
}

bool saver_is_asked(Request request) {
    return plan.role == ROLE_CHILD && parts_is_requested(request, &own_name);
}

void saver_answer(void) {
    parts_remove_request(&own_name);
}

void saver_expect_child(void) {
    if (plan.role == ROLE_MAIN) {
        parts_open();
    }
}

void saver_take_over_file(void) {
    parts_take_over(plan.file);
}

void saver_keep_access(void) {
    if (plan.role == ROLE_MAIN && *plan.file) {
        kept_file_open(&kept_output, plan.file, O_WRONLY | O_CREAT | O_NONBLOCK);
    }
    folder_keep_access();
}

void saver_before_fork(void) {
    if (plan.follows_children) {
        saver_expect_child();
        forked_name = parts_announce();
    }
}

void saver_after_fork(int64_t result) {
    if (result == 0) {
        plan.role = plan.follows_children ? ROLE_CHILD : ROLE_NONE;
        plan.title = "";
        own_name = forked_name;
        forget_parent();
    } else if (plan.follows_children && result > 0) {
        parts_identify(&forked_name, result);
    } else if (plan.follows_children) {
        parts_withdraw(&forked_name);
    }
}
