/* One recording of the whole process, made from a thread that is not the program's.
 *
 * Builtins are counted by events, since thunks could not be taken out again. Nothing is imported,
 * and the collector is off while the GIL is held, so no finalizer runs on that thread. */
#pragma once

#include "cpython/compat.h"

#include "recorder/session.h"

#include "model/profile.h"

/* In seconds, as Recorder._set_costs takes them. Calibrating runs Python code, so the attaching
 * process does it. */
typedef struct {
    EntryCost entries[ENTRY_KINDS];
    double sites[SITE_KINDS];
    double slowness;
} VisitCosts;

typedef struct {
    bool (*is_still_wanted)(void); /* asked once the GIL is held, which can take any time */
    void (*before_exit)(void); /* called with the GIL, if Python ends during the visit */
} VisitHost;

typedef enum { VISIT_STARTED, VISIT_ALREADY_RECORDED, VISIT_FAILED } VisitStart;

/* These take the GIL themselves, and must not overlap. */

/* `reason` gets the cause of a failure. */
VisitStart visit_start(const VisitCosts *costs, VisitHost host, Buffer *reason);

/* Returns NULL when memory runs out. The last capture ends the visit. */
Profile *visit_capture(bool is_last);
