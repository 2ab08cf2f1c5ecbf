/* The timeline in Chrome's trace event format, for Perfetto: a track for each thread.
 *
 * Tracks are numbered from 1, and a process takes the number of its first track. The real ids
 * will not do: they are reused, unknown after a merge, and can be too wide for readers. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "base/escape.h"
#include "exports/export.h"

static const char *const CATEGORIES[] = {
    [TIMELINE_CALL] = "call",
    [TIMELINE_RESUME] = "resume",
    [TIMELINE_REENTER] = "reenter",
};

typedef struct {
    Export *export;
    double origin; /* of the earliest track */
    bool has_events;
    KeyMap process_numbers; /* by name and id */
    Buffer start; /* how each event of the current track starts */
    Buffer names; /* of all functions, as JSON strings */
    size_t *name_offsets; /* by FunctionId, and one more for the end */
} Trace;

/* Opens an event at `nanoseconds`, written in microseconds. There can be millions, and printf
 * would take most of the time. */
static void start_event(Trace *trace, int64_t nanoseconds) {
    char digits[24];
    char *end = digits + sizeof digits;
    char *first = end;
    for (int place = 0; nanoseconds || place <= 3; place++, nanoseconds /= 10) {
        if (place == 3) {
            *--first = '.';
        }
        *--first = (char)('0' + nanoseconds % 10);
    }
    if (trace->has_events) {
        buffer_append_byte(&trace->export->out, ',');
    }
    trace->has_events = true;
    buffer_append_text(&trace->export->out, buffer_text(&trace->start));
    buffer_append(&trace->export->out, first, (size_t)(end - first));
}

static void write_track_name(Trace *trace, const char *kind, StringId name, int64_t id) {
    Export *export = trace->export;
    export_printable(export, profile_text(export->profile, name));
    if (id) {
        buffer_format(&export->scratch, " (%" PRId64 ")", id);
    }
    start_event(trace, 0);
    buffer_format(&export->out, ",\"ph\":\"M\",\"name\":\"%s_name\",\"args\":{\"name\":", kind);
    append_json_string(&export->out, buffer_text(&export->scratch));
    buffer_append_string(&export->out, "}}");
}

static bool start_track(Trace *trace, const Track *track, size_t number) {
    uint64_t key = key_pair(track->process_name, (uint32_t)track->process_id);
    uint64_t process = key_map_get(&trace->process_numbers, key);
    if (process == KEY_MAP_ABSENT) {
        process = number;
    }
    trace->start.length = 0;
    buffer_format(&trace->start, "\n{\"pid\":%" PRIu64 ",\"tid\":%zu,\"ts\":", process, number);
    if (process == number) {
        write_track_name(trace, "process", track->process_name, track->process_id);
    }
    write_track_name(trace, "thread", track->thread_name, 0);
    return !trace->start.failed && key_map_set(&trace->process_numbers, key, process);
}

static void write_events(Trace *trace, const Track *track) {
    Buffer *out = &trace->export->out;
    double tick = trace->export->profile->seconds_per_tick;
    int64_t offset = whole_nanoseconds(track->timeline_origin - trace->origin);
    int64_t time = offset;
    for (size_t at = 0; at < track->event_count; at++) {
        const TimelineEvent *event = &track->events[at];
        /* Readers sort by time, so a clock that stepped back would unbalance the stack. */
        int64_t event_time = offset + whole_nanoseconds(event->ticks * tick);
        time = event_time > time ? event_time : time;
        start_event(trace, time);
        if (event->kind == TIMELINE_LEAVE) {
            buffer_append_string(out, ",\"ph\":\"E\"}");
            continue;
        }
        const size_t *name = &trace->name_offsets[event->function];
        buffer_append_string(out, ",\"ph\":\"B\",\"cat\":\"");
        buffer_append_string(out, CATEGORIES[event->kind]);
        buffer_append_string(out, "\",\"name\":");
        buffer_append(out, trace->names.bytes + name[0], name[1] - name[0]);
        buffer_append_byte(out, '}');
    }
    if (track->dropped_calls) {
        start_event(trace, time);
        buffer_format(out,
                      ",\"ph\":\"i\",\"s\":\"t\",\"cat\":\"dropped\","
                      "\"name\":\"%" PRId64 " calls dropped: the buffer was full\"}",
                      track->dropped_calls);
    }
}

static void write_notes(Export *export) {
    const Profile *profile = export->profile;
    int64_t dropped = 0;
    int64_t filtered = 0;
    bool corrected = false;
    bool partial = profile->stackless.row_count > 0;
    for (size_t at = 0; at < profile->track_count; at++) {
        const Track *track = &profile->tracks[at];
        dropped = count_add(dropped, track->dropped_calls);
        filtered = count_add(filtered, track->filtered_calls);
        corrected |= profile_removed_time(profile, track) > 0;
        partial |= track->node_count > 1 && !track_has_timeline(track);
    }
    if (partial) {
        buffer_append_string(&export->notes,
                             "Part of the input has no timeline, and is left out.\n");
    }
    if (corrected) {
        buffer_append_string(&export->notes, "Times in a timeline include the profiler's cost.\n");
    }
    if (counts_cpu_time(profile)) {
        buffer_append_string(&export->notes,
                             "Each track is in its own CPU time, so tracks do not line up.\n");
    }
    if (dropped) {
        buffer_format(&export->notes,
                      "%" PRId64 " calls were dropped from the timeline: its buffer was full.\n",
                      dropped);
    }
    if (filtered) {
        buffer_format(&export->notes,
                      "%" PRId64 " calls under the minimum duration are not in the timeline.\n",
                      filtered);
    }
    buffer_append_string(&export->out, "\"metadata\":{\"title\":");
    append_json_string(&export->out, export->title);
    buffer_append_string(&export->out, ",\"notes\":");
    append_json_string(&export->out, buffer_text(&export->notes));
    buffer_append_byte(&export->out, '}');
}

static bool quote_names(Trace *trace) {
    size_t count = trace->export->profile->functions.count;
    trace->name_offsets = calloc(count + 1, sizeof *trace->name_offsets);
    for (FunctionId id = 0; trace->name_offsets && id < count; id++) {
        append_json_string(&trace->names,
                           export_printable(trace->export, names_of(&trace->export->names, id)));
        trace->name_offsets[id + 1] = trace->names.length;
    }
    return trace->name_offsets && !trace->names.failed;
}

bool write_chrome(Export *export) {
    const Profile *profile = export->profile;
    Trace trace = {.export = export, .origin = INFINITY};
    for (size_t at = 0; at < profile->track_count; at++) {
        if (track_has_timeline(&profile->tracks[at])) {
            trace.origin = fmin(trace.origin, profile->tracks[at].timeline_origin);
        }
    }
    bool ok = quote_names(&trace);
    buffer_append_string(&export->out, "{\"traceEvents\":[");
    size_t number = 0;
    for (size_t at = 0; ok && at < profile->track_count; at++) {
        const Track *track = &profile->tracks[at];
        if (track_has_timeline(track)) {
            ok = start_track(&trace, track, ++number);
            write_events(&trace, track);
        }
    }
    buffer_append_string(&export->out, "],\n\"displayTimeUnit\":\"ns\",");
    write_notes(export);
    buffer_append_string(&export->out, "}\n");
    key_map_free(&trace.process_numbers);
    buffer_free(&trace.start);
    buffer_free(&trace.names);
    free(trace.name_offsets);
    return ok;
}
