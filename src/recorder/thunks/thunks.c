#include "recorder/thunks/thunks.h"

#include "cpython/shortcuts.h"
#include "recorder/session.h"
#include "recorder/thunks/adoption.h"
#include "recorder/thunks/counting.h"
#include "recorder/thunks/identity.h"

enum { RECENT_OBJECTS = 64 };

static enum { UNTRIED, IN_PLACE, REFUSED } stage;
static bool is_counting;

static bool interpreter_is_known(void) {
    AddressRange library;
    AddressRange segment;
    return INTERPRETER_SUITS_THUNKS && frame_hook_sees_every_call() && !compiles_just_in_time() &&
           library_at(&PyCFunction_Type, &interpreter_memory, &segment) &&
           library_at(PyInterpreterState_Get(), &library, &segment) &&
           shortcuts_find(segment.start + segment.size) && heap_init();
}

bool thunks_try(void) {
    /* The self-test needs events, and no call must begin on one path and end on the other. */
    if (stage != UNTRIED || PyThreadState_Get()->tracing || active_kinds.with_builtins ||
        PyInterpreterState_Get() != PyInterpreterState_Main()) {
        return false;
    }
    stage = REFUSED;
    const char *choice = getenv("EVERYCALL_BUILTINS");
    if ((choice && strcmp(choice, "events") == 0) || !interpreter_is_known() || !pool_init() ||
        !identity_see_through_thunks()) {
        return false;
    }
    adopt_all();
    stage = IN_PLACE;
    return true;
}

void thunks_settle(bool passed) {
    stage = passed ? stage : REFUSED;
}

bool thunks_are_usable(void) {
    return stage == IN_PLACE && !adoption_has_failed();
}

bool thunks_are_counting(void) {
    return is_counting;
}

void thunks_count(bool counting) {
    if (counting != is_counting) {
        if (counting) {
            adoption_catch_up(RECENT_OBJECTS);
        } else {
            adoption_pause();
        }
        is_counting = counting;
        shortcuts_allow(!counting);
        pool_switch(counting);
    }
}

void thunks_notice_new_code(void) {
    if (is_counting) {
        adopt_newest(RECENT_OBJECTS);
    }
}
