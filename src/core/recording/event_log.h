/* The timeline of one thread while it is being recorded.
 * When the room is spent, the earliest events are the ones that stay. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "model/track.h"

typedef struct {
    uint64_t ticks;
    FunctionId function;
    TimelineKind kind;
} LoggedEvent;

/* Shared by the logs of one profiler. */
typedef struct {
    size_t room; /* events that may still be logged */
    int64_t shortest_ticks; /* shorter calls are left out */
} EventLimits;

/* A zeroed EventLog is empty. */
typedef struct {
    LoggedEvent *events;
    size_t count;
    size_t capacity;
    size_t open; /* logged calls that have not ended; the array has room for their ends */
    size_t open_dropped; /* calls above those, for which there was no room */
    int64_t dropped_calls;
    int64_t filtered_calls;
} EventLog;

/* Running out of memory here counts as having no room. */
void event_log_enter(EventLog *log, EventLimits *limits, LoggedEvent event);

/* Ends the innermost open call. */
void event_log_leave(EventLog *log, EventLimits *limits, uint64_t now);
void event_log_leave_all(EventLog *log, EventLimits *limits, uint64_t now);

/* Frees a log with no open calls, and counts all that it had as dropped from `heir`. */
void event_log_drop(EventLog *log, EventLimits *limits, EventLog *heir);
