#include "recording/event_log.h"

#include <stdlib.h>

#include "base/array.h"

enum { EVENTS_PER_CALL = 2 };

static bool counts_as_call(TimelineKind kind) {
    return kind == TIMELINE_CALL || kind == TIMELINE_RESUME;
}

void event_log_enter(EventLog *log, EventLimits *limits, LoggedEvent event) {
    if (log->open_dropped || limits->room < EVENTS_PER_CALL ||
        !ARRAY_RESERVE(log->events, log->capacity, log->count + log->open + EVENTS_PER_CALL)) {
        log->open_dropped++;
        log->dropped_calls += counts_as_call(event.kind);
        return;
    }
    limits->room -= EVENTS_PER_CALL;
    log->events[log->count++] = event;
    log->open++;
}

void event_log_leave(EventLog *log, EventLimits *limits, uint64_t now) {
    if (log->open_dropped) {
        log->open_dropped--;
        return;
    }
    log->open--;
    /* The callees of a short call were short too, so its own start is the last event. */
    const LoggedEvent *last = &log->events[log->count - 1];
    if (limits->shortest_ticks && last->kind != TIMELINE_LEAVE &&
        (int64_t)(now - last->ticks) < limits->shortest_ticks) {
        log->filtered_calls += counts_as_call(last->kind);
        log->count--;
        limits->room += EVENTS_PER_CALL;
    } else {
        log->events[log->count++] = (LoggedEvent){now, NO_FUNCTION, TIMELINE_LEAVE};
    }
}

void event_log_leave_all(EventLog *log, EventLimits *limits, uint64_t now) {
    log->open_dropped = 0;
    while (log->open) {
        event_log_leave(log, limits, now);
    }
}

void event_log_drop(EventLog *log, EventLimits *limits, EventLog *heir) {
    for (size_t at = 0; at < log->count; at++) {
        heir->dropped_calls += counts_as_call(log->events[at].kind);
    }
    heir->dropped_calls += log->dropped_calls;
    heir->filtered_calls += log->filtered_calls;
    limits->room += log->count;
    free(log->events);
    *log = (EventLog){0};
}
