/* A checksum only tells of accidents, so every rule of the model is checked here. */
#include <stdlib.h>

#include "files/section.h"
#include "model/ancestry.h"

#define SHORTEST_TICK 1e-30

typedef struct {
    Scanner *scanner;
    Profile *profile;
} Reader;

static bool expect(Scanner *scanner, bool holds, const char *found) {
    return holds ? scanner_ok(scanner) : scanner_reject(scanner, found);
}

static bool allocated(Scanner *scanner, bool succeeded) {
    return succeeded ? scanner_ok(scanner) : scanner_fail(scanner, FAULT_OUT_OF_MEMORY);
}

/* Counts down a list. Each item takes a byte at least, so a false count ends at the end. */
static bool more(const Scanner *scanner, uint64_t *left) {
    return scanner_ok(scanner) && (*left)-- > 0;
}

static int64_t read_signed(Scanner *scanner) {
    return unzigzag(scan_varint(scanner));
}

static double read_amount(Scanner *scanner) {
    uint64_t value = scan_varint(scanner);
    return value & AMOUNT_IS_DOUBLE ? scan_double(scanner) : (double)unzigzag(value >> 1);
}

static uint32_t read_below(Scanner *scanner, size_t limit) {
    uint64_t value = scan_varint(scanner);
    return expect(scanner, value < limit, "a reference to nothing") ? (uint32_t)value : 0;
}

/* `special` is what may stand in a function's place; STORED_FIRST_FUNCTION if nothing may. */
static FunctionId read_function(Reader *reader, uint32_t special) {
    uint32_t stored =
        read_below(reader->scanner, STORED_FIRST_FUNCTION + reader->profile->functions.count);
    expect(reader->scanner, stored >= STORED_FIRST_FUNCTION || stored == special,
           "a call without a function");
    return stored == STORED_NO_FUNCTION    ? NO_FUNCTION
           : stored == STORED_CUT_FUNCTION ? CUT_FUNCTION
                                           : stored - STORED_FIRST_FUNCTION;
}

static void read_functions(Scanner *scanner, Functions *functions) {
    uint64_t string_count = scan_varint(scanner);
    if (!expect(scanner, string_count <= scanner_left(scanner), "too many strings")) {
        return;
    }
    StringId *strings = calloc((size_t)string_count + 1, sizeof *strings);
    if (!strings) {
        allocated(scanner, false);
        return;
    }
    for (size_t at = 0; at < string_count && scanner_ok(scanner); at++) {
        strings[at] = scan_string(scanner, &functions->strings, scan_varint(scanner));
    }
    for (uint64_t left = scan_varint(scanner); more(scanner, &left);) {
        Function function = {.file = strings[read_below(scanner, (size_t)string_count)]};
        function.line = read_signed(scanner);
        function.name = strings[read_below(scanner, (size_t)string_count)];
        function.qualified_name = strings[read_below(scanner, (size_t)string_count)];
        size_t number = functions->count;
        if (scanner_ok(scanner)) {
            FunctionId id = scanner_add_function(scanner, functions, function);
            expect(scanner, id == number, "the same function twice");
        }
    }
    free(strings);
}

static void read_figures(Scanner *scanner, Figures *figures) {
    figures->calls = read_signed(scanner);
    figures->primitive_calls = read_signed(scanner);
    figures->resumes = read_signed(scanner);
    figures->primitive_resumes = read_signed(scanner);
    figures->self_time = read_amount(scanner);
    figures->cumulative_time = read_amount(scanner);
    figures->wait_time = read_amount(scanner);
}

static void read_stackless(Reader *reader, Table *table) {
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

static void read_node(Reader *reader, Track *track) {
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

static void read_tree(Reader *reader, Track *track) {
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
        allocated(scanner, track_append_cut_calls(track, calls));
    }
}

static void read_timeline(Reader *reader, Track *track) {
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

static void read_track(Reader *reader) {
    Scanner *scanner = reader->scanner;
    StringPool *strings = &reader->profile->functions.strings;
    Track *track = profile_add_track(reader->profile, text_of(""), text_of(""));
    if (!track) {
        allocated(scanner, false);
        return;
    }
    track->process_name = scan_string(scanner, strings, scan_varint(scanner));
    track->thread_name = scan_string(scanner, strings, scan_varint(scanner));
    track->process_id = read_signed(scanner);
    track->thread_id = read_signed(scanner);
    track->cpu_time = read_amount(scanner);
    read_tree(reader, track);
    read_timeline(reader, track);
}

bool section_read_facts(Scanner *scanner, Profile *profile) {
    Buffer key = {0};
    for (uint64_t left = scan_varint(scanner); more(scanner, &left);) {
        key.length = 0;
        buffer_append_text(&key, scan_text(scanner, scan_varint(scanner)));
        Text value = scan_text(scanner, scan_varint(scanner));
        allocated(scanner, !key.failed && profile_add_fact(profile, buffer_text(&key), value));
    }
    buffer_free(&key);
    return scanner_ok(scanner);
}

bool section_read_calls(Scanner *scanner, Profile *profile) {
    Reader reader = {scanner, profile};
    read_functions(scanner, &profile->functions);
    profile->sampled = scan_varint(scanner) != 0;
    profile->seconds_per_tick = scan_double(scanner);
    expect(scanner, profile->seconds_per_tick >= SHORTEST_TICK, "an impossible clock");
    read_stackless(&reader, &profile->stackless);
    for (uint64_t left = scan_varint(scanner); more(scanner, &left);) {
        read_track(&reader);
    }
    return expect(scanner, scanner_left(scanner) == 0, "more after the last thread");
}
