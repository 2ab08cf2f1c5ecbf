/* Saves the profile of one process of a run, in C alone. So it works on any thread, and whatever
 * the program has patched. Only saver_capture needs the GIL; calls must not overlap, which the
 * watcher's lock sees to. */
#pragma once

#include <Python.h>

#include "model/profile.h"
#include "process/parts.h"
#include "recorder/capsule.h"

typedef enum { ROLE_NONE, ROLE_MAIN, ROLE_CHILD } Role;

/* The strings must last. Paths are absolute. */
typedef struct {
    const RecorderFunctions *functions;
    PyObject *recorder;
    Role role; /* with none, the process saves nothing but its forked children do */
    int follows_children;
    const char *correction; /* the fact "calibration" */
    const char *title; /* the main process's command, or a child's name; may be empty */
    const char *file; /* the main process's; may be empty */
    const char *stem; /* a child that outlives the main process saves STEM.PID.prof */
    const char *rescue_prefix; /* starts the name of a file for what cannot be saved elsewhere */
    const char *late_advice; /* as for parts_close_into */
    const char *script; /* these two as for profile_with_script_as_typed, or empty */
    const char *script_as_typed;
    int takes_snapshots;
} SavePlan;

void saver_start(SavePlan plan);

/* After a last save there is no role. */
Role saver_role(void);

/* Returns NULL when memory runs out, which the functions below accept and report. */
Profile *saver_capture(void);

/* As stuck_capture. It may overlap with the other functions. */
Profile *saver_capture_without_gil(void);

/* Saves with the children's latest snapshots, and frees the profile. Returns whether it could. */
bool saver_save_snapshot(Profile *profile);

typedef struct {
    bool failed; /* which has been said on standard error */
    bool handed_over; /* these calls must not be saved again */
} Outcome;

/* Saves for the last time, unless `may_go_on`, as when an exec can fail. The main process adds its
 * children to `profile`. */
Outcome saver_save_last(Profile *profile, bool may_go_on);

/* Whether another process is waiting for this child, and the answer to a request for a snapshot. */
bool saver_is_asked(Request request);
void saver_answer(void);

void saver_expect_child(void);

/* For the main process after an exec: keeps what its file holds. */
void saver_take_over_file(void);

/* Opens what the process will need for saving, before it becomes another user. */
void saver_keep_access(void);

/* Call these on the forking thread, with the GIL. `result` is that of fork. */
void saver_before_fork(void);
void saver_after_fork(int64_t result);

/* Writes "everycall: ", the text and a line feed on standard error. */
void saver_say(const char *format, ...) PRINTF_LIKE(1, 2);
