/* The recorder as other extension modules reach it: C functions, in a capsule. */
#pragma once

#include <Python.h>

#include "model/profile.h"

#define RECORDER_CAPSULE "everycall._native.recorder.functions"

typedef struct {
    /* All that `recorder` has recorded so far, or NULL when memory runs out. This needs the GIL,
     * but keeps the collector from running, so a thread of ours may call it. */
    Profile *(*capture)(PyObject *recorder);

    /* As stuck_capture, for a recorder without a timer. */
    Profile *(*capture_without_gil)(PyObject *recorder);

    /* As sampler_pause and sampler_resume. */
    void (*pause_sampler)(void);
    void (*resume_sampler)(void);
} RecorderFunctions;

/* For the recorder's own module. */
PyObject *capsule_new(void);
