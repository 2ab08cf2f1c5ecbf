/* Writes the calls: what has no stacks, then each thread's tree and timeline. */
#include "files/parts.h"

static void write_figures(Buffer *out, const Figures *figures) {
    write_signed(out, figures->calls);
    write_signed(out, figures->primitive_calls);
    write_signed(out, figures->resumes);
    write_signed(out, figures->primitive_resumes);
    write_amount(out, figures->self_time);
    write_amount(out, figures->cumulative_time);
    write_amount(out, figures->wait_time);
}

static void write_stackless(PartWriter *writer, const Table *table) {
    buffer_append_varint(writer->out, table->row_count);
    for (size_t at = 0; at < table->row_count; at++) {
        write_function(writer, table->rows[at].function);
        write_figures(writer->out, &table->rows[at].figures);
    }
    buffer_append_varint(writer->out, table->edge_count);
    for (size_t at = 0; at < table->edge_count; at++) {
        write_function(writer, table->edges[at].caller);
        write_function(writer, table->edges[at].callee);
        buffer_append_varint(writer->out, table->edges[at].count_only);
        write_figures(writer->out, &table->edges[at].figures);
    }
}

static void write_tally(Buffer *out, const Tally *tally) {
    write_signed(out, tally->calls);
    write_signed(out, tally->resumes);
    write_amount(out, tally->self_ticks);
    write_amount(out, tally->overhead_ticks);
    write_amount(out, tally->wait_ticks);
}

static void write_tree(PartWriter *writer, const Track *track) {
    Buffer *out = writer->out;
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
        if (function_is_collector(&writer->profile->functions, calls->callee)) {
            write_function(writer, calls->outer_caller);
        }
    }
}

static void write_timeline(PartWriter *writer, const Track *track) {
    Buffer *out = writer->out;
    write_amount(out, track->timeline_origin);
    write_signed(out, track->dropped_calls);
    write_signed(out, track->filtered_calls);
    buffer_append_varint(out, track->event_count);
    double previous = 0;
    for (size_t at = 0; at < track->event_count; at++) {
        const TimelineEvent *event = &track->events[at];
        buffer_append_varint(
            out, event->kind == TIMELINE_LEAVE
                     ? 0
                     : 1 + event->kind + ENTERING_KINDS * function_number(writer, event->function));
        write_amount(out, event->ticks - previous);
        previous = event->ticks;
    }
}

void write_calls_part(PartWriter *writer) {
    const Profile *profile = writer->profile;
    Buffer *out = writer->out;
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
