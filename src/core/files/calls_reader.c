/* Reads the calls: what has no stacks, then each thread's tree and timeline. */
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
