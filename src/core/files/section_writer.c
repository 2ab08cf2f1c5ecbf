#include <math.h>
#include <stdlib.h>

#include "files/section.h"

#define LARGEST_EXACT_INTEGER 9e15

/* Functions are numbered as the calls name them, so one that was filtered out is not saved. */
typedef struct {
    const Profile *profile;
    Buffer calls;
    Functions used;
    FunctionId *numbers; /* by function of the profile: its number plus one, or 0 */
} Writer;

static void write_text(Buffer *out, Text text) {
    buffer_append_varint(out, text.length);
    buffer_append_text(out, text);
}

static void write_signed(Buffer *out, int64_t value) {
    buffer_append_varint(out, zigzag(value));
}

static void write_amount(Buffer *out, double value) {
    if (fabs(value) < LARGEST_EXACT_INTEGER && (double)(int64_t)value == value) {
        buffer_append_varint(out, zigzag((int64_t)value) << 1);
    } else {
        buffer_append_varint(out, AMOUNT_IS_DOUBLE);
        append_double(out, value);
    }
}

static uint64_t number_of(Writer *writer, FunctionId function) {
    if (writer->numbers[function] == 0) {
        FunctionId id = functions_import(&writer->used, &writer->profile->functions, function);
        writer->calls.failed |= id == NO_FUNCTION;
        writer->numbers[function] = id + 1;
    }
    return (FunctionId)(writer->numbers[function] - 1);
}

static void write_function(Writer *writer, FunctionId function) {
    buffer_append_varint(&writer->calls, function == NO_FUNCTION ? STORED_NO_FUNCTION
                                         : function == CUT_FUNCTION
                                             ? STORED_CUT_FUNCTION
                                             : STORED_FIRST_FUNCTION + number_of(writer, function));
}

static void write_figures(Buffer *out, const Figures *figures) {
    write_signed(out, figures->calls);
    write_signed(out, figures->primitive_calls);
    write_signed(out, figures->resumes);
    write_signed(out, figures->primitive_resumes);
    write_amount(out, figures->self_time);
    write_amount(out, figures->cumulative_time);
    write_amount(out, figures->wait_time);
}

static void write_stackless(Writer *writer, const Table *table) {
    buffer_append_varint(&writer->calls, table->row_count);
    for (size_t at = 0; at < table->row_count; at++) {
        write_function(writer, table->rows[at].function);
        write_figures(&writer->calls, &table->rows[at].figures);
    }
    buffer_append_varint(&writer->calls, table->edge_count);
    for (size_t at = 0; at < table->edge_count; at++) {
        write_function(writer, table->edges[at].caller);
        write_function(writer, table->edges[at].callee);
        buffer_append_varint(&writer->calls, table->edges[at].count_only);
        write_figures(&writer->calls, &table->edges[at].figures);
    }
}

static void write_tally(Buffer *out, const Tally *tally) {
    write_signed(out, tally->calls);
    write_signed(out, tally->resumes);
    write_amount(out, tally->self_ticks);
    write_amount(out, tally->overhead_ticks);
    write_amount(out, tally->wait_ticks);
}

static void write_tree(Writer *writer, const Track *track) {
    Buffer *out = &writer->calls;
    buffer_append_varint(out, track->node_count - 1);
    for (size_t id = ROOT_NODE + 1; id < track->node_count; id++) {
        buffer_append_varint(out, id - track->nodes[id].parent);
        write_function(writer, track->nodes[id].function);
        write_tally(out, &track->nodes[id].tally);
    }
    buffer_append_varint(out, track->cut_count);
    for (size_t at = 0; at < track->cut_count; at++) {
        const CutCalls *calls = &track->cut_calls[at];
        write_function(writer, calls->caller);
        write_function(writer, calls->callee);
        buffer_append_varint(out, calls->outermost);
        write_tally(out, &calls->tally);
        write_amount(out, calls->total_ticks);
        write_amount(out, calls->total_overhead_ticks);
    }
}

static void write_timeline(Writer *writer, const Track *track) {
    Buffer *out = &writer->calls;
    write_amount(out, track->timeline_origin);
    write_signed(out, track->dropped_calls);
    write_signed(out, track->filtered_calls);
    buffer_append_varint(out, track->event_count);
    double previous = 0;
    for (size_t at = 0; at < track->event_count; at++) {
        const TimelineEvent *event = &track->events[at];
        buffer_append_varint(out, event->kind == TIMELINE_LEAVE
                                      ? 0
                                      : 1 + event->kind +
                                            ENTERING_KINDS * number_of(writer, event->function));
        write_amount(out, event->ticks - previous);
        previous = event->ticks;
    }
}

static void write_calls(Writer *writer) {
    const Profile *profile = writer->profile;
    Buffer *out = &writer->calls;
    buffer_append_varint(out, profile->sampled);
    append_double(out, profile->seconds_per_tick);
    write_stackless(writer, &profile->stackless);
    buffer_append_varint(out, profile->track_count);
    for (size_t at = 0; at < profile->track_count; at++) {
        const Track *track = &profile->tracks[at];
        write_text(out, profile_text(profile, track->process_name));
        write_text(out, profile_text(profile, track->thread_name));
        write_signed(out, track->process_id);
        write_signed(out, track->thread_id);
        write_amount(out, track->cpu_time);
        write_tree(writer, track);
        write_timeline(writer, track);
    }
}

static void write_functions(Buffer *out, const Functions *functions) {
    buffer_append_varint(out, functions->strings.count);
    for (StringId id = 0; id < functions->strings.count; id++) {
        write_text(out, string_pool_text(&functions->strings, id));
    }
    buffer_append_varint(out, functions->count);
    for (size_t id = 0; id < functions->count; id++) {
        const Function *function = &functions->items[id];
        buffer_append_varint(out, function->file);
        write_signed(out, function->line);
        buffer_append_varint(out, function->name);
        buffer_append_varint(out, function->qualified_name);
    }
}

bool section_write(Buffer *out, const Profile *profile) {
    buffer_append_varint(out, profile->fact_count);
    for (size_t at = 0; at < profile->fact_count; at++) {
        write_text(out, profile_text(profile, profile->facts[at].key));
        write_text(out, profile_text(profile, profile->facts[at].value));
    }
    Writer writer = {.profile = profile,
                     .numbers = calloc(profile->functions.count + 1, sizeof(FunctionId))};
    if (writer.numbers) {
        write_calls(&writer);
        write_functions(out, &writer.used);
        buffer_append_text(out, buffer_text(&writer.calls));
    }
    bool ok = writer.numbers && !writer.calls.failed && !out->failed;
    buffer_free(&writer.calls);
    functions_free(&writer.used);
    free(writer.numbers);
    return ok;
}
