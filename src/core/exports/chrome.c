/* The timeline in Chrome's trace event format, for Perfetto: a track for each thread.
 *
 * Tracks are numbered from 1, and a process takes the number of its first track. The real ids
 * will not do: they are reused, unknown after a merge, and can be too wide for readers.
 *
 * Perfetto drops what is nested deeper than TRACK_DEPTH, and then ends the wrong calls. So a deeper
 * stack goes on in further tracks, which have the numbers after that of the thread's first. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "base/escape.h"
#include "exports/export.h"

#define MOST_BYTES_OF_TRACE (1024 * MEBIBYTE)

enum { TRACK_DEPTH = 512, USUAL_EVENT_SIZE = 52 /* without its name */ };

static const char *const CATEGORIES[] = {
    [TIMELINE_CALL] = "call",
    [TIMELINE_RESUME] = "resume",
    [TIMELINE_REENTER] = "reenter",
};

typedef struct {
    Export *export;
    double origin; /* of the earliest track */
    bool has_events;
    bool has_deep_stacks;
    uint64_t process; /* the number of the current one */
    size_t last_number; /* of the tracks so far */
    size_t number; /* of the current track */
    KeyMap process_numbers; /* by name and id */
    Buffer start; /* how each event of the current track starts */
    Buffer names; /* of all functions, as JSON strings */
    size_t *name_offsets; /* by FunctionId, and one more for the end */
} Trace;

/* Appends printable `text` inside a JSON string. Perfetto 52 decodes escapes only in a string that
 * has a quote, and fails on one that ends in a backslash. So only quotes are escaped, and a
 * backslash becomes its fullwidth form, U+FF3C. */
static void append_escaped(Buffer *out, Text text) {
    for (size_t at = 0; at < text.length; at++) {
        if (text.bytes[at] == '"') {
            buffer_append_string(out, "\\\"");
        } else if (text.bytes[at] == '\\') {
            buffer_append_string(out, "\xEF\xBC\xBC");
        } else {
            buffer_append_byte(out, (unsigned char)text.bytes[at]);
        }
    }
}

static void append_quoted(Buffer *out, Text text) {
    buffer_append_byte(out, '"');
    append_escaped(out, text);
    buffer_append_byte(out, '"');
}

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

/* Gives the current thread or process the name in `export->scratch`. */
static void write_name(Trace *trace, const char *kind) {
    Export *export = trace->export;
    start_event(trace, 0);
    buffer_format(&export->out, ",\"ph\":\"M\",\"name\":\"%s_name\",\"args\":{\"name\":", kind);
    append_quoted(&export->out, buffer_text(&export->scratch));
    buffer_append_string(&export->out, "}}");
}

/* Turns to the track for a call that has `depth` calls under it, and names that track if it is new.
 * `first` is the number of the thread's first track. */
static void select_track(Trace *trace, const Track *track, size_t first, size_t depth) {
    size_t number = first + depth / TRACK_DEPTH;
    if (number == trace->number) {
        return;
    }
    trace->number = number;
    trace->start.length = 0;
    buffer_format(&trace->start, "\n{\"pid\":%" PRIu64 ",\"tid\":%zu,\"ts\":", trace->process,
                  number);
    if (number > trace->last_number) {
        Export *export = trace->export;
        trace->last_number = number;
        export_printable(export, profile_text(export->profile, track->thread_name));
        if (depth) {
            buffer_format(&export->scratch, " (from depth %zu)", depth + 1);
            trace->has_deep_stacks = true;
        }
        write_name(trace, "thread");
    }
}

static bool start_thread(Trace *trace, const Track *track, size_t first) {
    uint64_t key = key_pair(track->process_name, (uint32_t)track->process_id);
    uint64_t known = key_map_get(&trace->process_numbers, key);
    trace->process = known == KEY_MAP_ABSENT ? first : known;
    select_track(trace, track, first, 0);
    if (known == KEY_MAP_ABSENT) {
        Export *export = trace->export;
        export_printable(export, profile_text(export->profile, track->process_name));
        if (track->process_id) {
            buffer_format(&export->scratch, " (%" PRId64 ")", track->process_id);
        }
        write_name(trace, "process");
    }
    return key_map_set(&trace->process_numbers, key, trace->process);
}

static void write_events(Trace *trace, const Track *track, size_t first) {
    size_t depth = 0;
    Buffer *out = &trace->export->out;
    double tick = trace->export->profile->seconds_per_tick;
    int64_t offset = whole_nanoseconds(track->timeline_origin - trace->origin);
    int64_t time = offset;
    for (size_t at = 0; at < track->event_count; at++) {
        const TimelineEvent *event = &track->events[at];
        /* Readers sort by time, so a clock that stepped back would unbalance the stack. */
        int64_t event_time = offset + whole_nanoseconds(event->ticks * tick);
        time = event_time > time ? event_time : time;
        select_track(trace, track, first, event->kind == TIMELINE_LEAVE ? --depth : depth++);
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

static void write_notes(const Trace *trace) {
    Export *export = trace->export;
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
    if (trace->has_deep_stacks) {
        buffer_format(&export->notes,
                      "Stacks deeper than %d calls go on in further tracks, as Perfetto needs.\n",
                      TRACK_DEPTH);
    }
    buffer_append_string(&export->out, "\"metadata\":{\"title\":");
    append_quoted(&export->out, export_printable(export, export->title));
    buffer_append_string(&export->out, ",\"notes\":");
    buffer_append_byte(&export->out, '"');
    for (Text notes = buffer_text(&export->notes), note; take_note(&notes, &note);) {
        append_escaped(&export->out, note);
        buffer_append_string(&export->out, notes.length ? " " : "");
    }
    buffer_append_byte(&export->out, '"');
    buffer_append_byte(&export->out, '}');
}

static bool quote_names(Trace *trace) {
    size_t count = trace->export->profile->functions.count;
    trace->name_offsets = calloc(count + 1, sizeof *trace->name_offsets);
    for (FunctionId id = 0; trace->name_offsets && id < count; id++) {
        append_quoted(&trace->names,
                      export_printable(trace->export, names_of(&trace->export->names, id)));
        trace->name_offsets[id + 1] = trace->names.length;
    }
    return trace->name_offsets && !trace->names.failed;
}

/* Each call repeats its name, so a small file can make a large trace. */
static bool check_size(const Trace *trace) {
    const Profile *profile = trace->export->profile;
    double size = 0;
    for (size_t at = 0; at < profile->track_count; at++) {
        const Track *track = &profile->tracks[at];
        size += (double)track->event_count * USUAL_EVENT_SIZE;
        for (size_t event = 0; event < track->event_count; event++) {
            if (track->events[event].kind != TIMELINE_LEAVE) {
                const size_t *name = &trace->name_offsets[track->events[event].function];
                size += (double)(name[1] - name[0]);
            }
        }
    }
    return export_check_size(trace->export, size, MOST_BYTES_OF_TRACE,
                             "Choose threads with --thread, or record fewer calls with "
                             "--timeline-min-duration.");
}

bool write_chrome(Export *export) {
    const Profile *profile = export->profile;
    Trace trace = {.export = export, .origin = INFINITY};
    for (size_t at = 0; at < profile->track_count; at++) {
        if (track_has_timeline(&profile->tracks[at])) {
            trace.origin = fmin(trace.origin, profile->tracks[at].timeline_origin);
        }
    }
    bool ok = quote_names(&trace) && check_size(&trace);
    buffer_append_string(&export->out, "{\"traceEvents\":[");
    for (size_t at = 0; ok && at < profile->track_count; at++) {
        const Track *track = &profile->tracks[at];
        if (track_has_timeline(track)) {
            size_t first = trace.last_number + 1;
            ok = start_thread(&trace, track, first);
            write_events(&trace, track, first);
            ok = ok && !trace.start.failed;
        }
    }
    buffer_append_string(&export->out, "],\n\"displayTimeUnit\":\"ns\",");
    write_notes(&trace);
    buffer_append_string(&export->out, "}\n");
    key_map_free(&trace.process_numbers);
    buffer_free(&trace.start);
    buffer_free(&trace.names);
    free(trace.name_offsets);
    return ok;
}
