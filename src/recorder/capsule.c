#include "recorder/capsule.h"

#include "recorder/snapshot.h"

/* How every instance of the recorder's type starts. */
typedef struct {
    PyObject_HEAD Session session;
} RecorderHead;

static Profile *capture(PyObject *recorder) {
    int was_collecting = PyGC_Disable();
    Profile *profile = snapshot_take(&((RecorderHead *)recorder)->session);
    if (was_collecting) {
        PyGC_Enable();
    }
    return profile;
}

PyObject *capsule_new(void) {
    static RecorderFunctions functions = {.capture = capture};
    return PyCapsule_New(&functions, RECORDER_CAPSULE, NULL);
}
