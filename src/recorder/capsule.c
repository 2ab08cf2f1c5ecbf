#include "recorder/capsule.h"

#include "recorder/lines/sampler.h"
#include "recorder/snapshot.h"
#include "recorder/stuck.h"

/* How every instance of the recorder's type starts. */
typedef struct {
    PyObject_HEAD Session session;
} RecorderHead;

static Profile *capture(PyObject *recorder) {
    /* Only 3.11 collects when it allocates. */
    int was_collecting = !HAVE_MONITORING && PyGC_Disable();
    LockTurn turn;
    recorder_lock(&turn);
    Profile *profile = snapshot_take(&((RecorderHead *)recorder)->session);
    recorder_unlock(&turn);
    if (was_collecting) {
        PyGC_Enable();
    }
    return profile;
}

static Profile *capture_without_gil(PyObject *recorder) {
    return stuck_capture(&((RecorderHead *)recorder)->session);
}

PyObject *capsule_new(void) {
    static RecorderFunctions functions = {.capture = capture,
                                          .capture_without_gil = capture_without_gil,
                                          .pause_sampler = sampler_pause,
                                          .resume_sampler = sampler_resume};
    return PyCapsule_New(&functions, RECORDER_CAPSULE, NULL);
}
