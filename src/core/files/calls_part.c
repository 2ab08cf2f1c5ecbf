/* The calls: what has no stacks, then each thread's tree and timeline. */
#include "files/parts.h"
#include "model/ancestry.h"

#define SHORTEST_TICK 1e-30

static void read_figures(Scanner *scanner, Figures *figures) {
    figures->calls = read_signed(scanner);
    figures->primitive_calls = read_signed(scanner);
    figures->resumes = read_signed(scanner);
    figures->primitive_resumes = read_signed(scanner);
    figures->self_time = read_amount(scanner);
    figures->cumulative_time = read_amount(scanner);
    figures->wait_time = read_amount(scanner);
}

static void read_stackless(PartReader *reader, Table *table) {
    Scanner *scanner = reader->scanner;
    for (uint64_t left = scan_varint(scanner); more(scanner, &left);) {
        FunctionId function = read_function(reader, STORED_FIRST_FUNCTION);
        Row *row = scanner_ok(scanner) ? table_row(table, function) : NULL;
        if (allocated(scanner, row != NULL) && row) {
            read_figures(scanner, &row->figures);
        }
    }
    for (uint64_t left = scan_varint(scanner); more(scanner, &left);) {
        FunctionId caller = read_function(reader, STORED_FIRST_FUNCTION);
        FunctionId callee = read_function(reader, STORED_FIRST_FUNCTION);
        expect(scanner, table_find_row(table, callee) != NULL, "an edge to no row");
        Edge *edge = scanner_ok(scanner) ? table_edge(table, caller, callee) : NULL;
        if (allocated(scanner, edge != NULL) && edge) {
            edge->count_only = scan_varint(scanner) != 0;
            read_figures(scanner, &edge->figures);
        }
    }
}

static void read_tally(Scanner *scanner, Tally *tally) {
    tally->calls = read_signed(scanner);
    tally->resumes = read_signed(scanner);
    tally->self_ticks = read_amount(scanner);
    tally->overhead_ticks = read_amount(scanner);
    tally->wait_ticks = read_amount(scanner);
}

static void read_node(PartReader *reader, Track *track) {
    Scanner *scanner = reader->scanner;
    size_t id = track->node_count;
    size_t parent = id - read_below(scanner, id + 1);
    FunctionId function = read_function(reader, STORED_CUT_FUNCTION);
    if (!expect(scanner, parent < id && track->nodes[parent].function != CUT_FUNCTION,
                "a call with no place in the tree")) {
        return;
    }
    NodeId added = track_child(track, (NodeId)parent, function);
    if (allocated(scanner, added != NO_NODE) &&
        expect(scanner, added == id, "the same call path twice")) {
        read_tally(scanner, &track->nodes[id].tally);
    }
}

static void read_tree(PartReader *reader, Track *track) {
    Scanner *scanner = reader->scanner;
    for (uint64_t left = scan_varint(scanner); more(scanner, &left);) {
        read_node(reader, track);
    }
    key_map_free(&track->child_index);
    for (uint64_t left = scan_varint(scanner); more(scanner, &left);) {
        CutCalls calls = {.caller = read_function(reader, STORED_NO_FUNCTION)};
        calls.callee = read_function(reader, STORED_FIRST_FUNCTION);
        calls.outermost = read_below(scanner, OUTERMOST_ALL + 1);
        read_tally(scanner, &calls.tally);
        calls.total_ticks = read_amount(scanner);
        calls.total_overhead_ticks = read_amount(scanner);
        bool collects =
            reader->has_tags && function_is_collector(&reader->profile->functions, calls.callee);
        calls.outer_caller = collects ? read_function(reader, STORED_NO_FUNCTION) : NO_FUNCTION;
        allocated(scanner, track_append_cut_calls(track, calls));
    }
}

static void read_timeline(PartReader *reader, Track *track) {
    Scanner *scanner = reader->scanner;
    track->timeline_origin = read_amount(scanner);
    track->dropped_calls = read_signed(scanner);
    track->filtered_calls = read_signed(scanner);
    TimelineEvent event = {0};
    size_t open = 0;
    for (uint64_t left = scan_varint(scanner); more(scanner, &left);) {
        uint32_t code = read_below(scanner, 1 + ENTERING_KINDS * reader->profile->functions.count);
        double step = read_amount(scanner);
        expect(scanner, step >= 0 && (code || open), "events out of order");
        open = code ? open + 1 : open - 1;
        event.ticks += step;
        event.function = code ? (code - 1) / ENTERING_KINDS : NO_FUNCTION;
        event.kind = code ? (TimelineKind)((code - 1) % ENTERING_KINDS) : TIMELINE_LEAVE;
        allocated(scanner, track_append_event(track, event));
    }
    expect(scanner, open == 0, "a call that never ends");
}

static void read_track(PartReader *reader) {
    Scanner *scanner = reader->scanner;
    Track *track = profile_add_track(reader->profile, text_of(""), text_of(""));
    if (!track) {
        allocated(scanner, false);
        return;
    }
    track->process_name = read_string(reader);
    track->thread_name = read_string(reader);
    track->process_id = read_signed(scanner);
    track->thread_id = read_signed(scanner);
    track->cpu_time = read_amount(scanner);
    read_tree(reader, track);
    read_timeline(reader, track);
}

void read_calls_part(PartReader *reader) {
    Scanner *scanner = reader->scanner;
    Profile *profile = reader->profile;
    profile->sampled = scan_varint(scanner) != 0;
    profile->seconds_per_tick = scan_double(scanner);
    expect(scanner, profile->seconds_per_tick >= SHORTEST_TICK, "an impossible clock");
    read_stackless(reader, &profile->stackless);
    for (uint64_t left = scan_varint(scanner); more(scanner, &left);) {
        read_track(reader);
    }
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
