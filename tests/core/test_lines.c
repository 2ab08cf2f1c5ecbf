/* The table of lines: its figures, and that files, merging and pruning carry them. */
#include <math.h>

#include "analysis/prune.h"
#include "check.h"
#include "files/profile_file.h"
#include "model/derive.h"
#include "model/line_table.h"
#include "model/merge.h"

enum { MAIN, WALK, QUERY, SLEEP, FUNCTIONS };

typedef struct {
    FunctionId function;
    uint32_t line;
} Frame;

/* The sampler is taken to have seen twice the exact time, which fitting must undo. */
static void add_stack(Track *track, double seconds, const Frame *frames, size_t depth) {
    NodeId call = ROOT_NODE;
    LineNodeId line = ROOT_LINE_NODE;
    for (const Frame *frame = frames; frame < frames + depth; frame++) {
        call = track_child(track, call, frame->function);
        track->nodes[call].tally.calls = 1;
        line = line_tree_child(&track->lines, line, frame->function, frame->line);
    }
    track->nodes[call].tally.self_ticks += seconds;
    track->lines.nodes[line].tally = (LineTally){(int64_t)seconds, 3 * seconds, seconds};
}

static Profile *make_profile(void) {
    static const char *const NAMES[FUNCTIONS] = {"main", "walk", "query", "sleep"};
    Profile *profile = profile_new();
    profile->seconds_per_tick = 1;
    for (FunctionId id = 0; id < FUNCTIONS; id++) {
        functions_intern(&profile->functions, text_of(id == SLEEP ? "~" : "/a.py"), id != SLEEP,
                         text_of(NAMES[id]), text_of(NAMES[id]));
    }
    Track *track = profile_add_track(profile, text_of("main"), text_of("a"));
    track->lines.coverage = LINES_SAMPLED;
    add_stack(track, 1, (Frame[]){{MAIN, 2}}, 1);
    add_stack(track, 2, (Frame[]){{MAIN, 2}, {WALK, 11}}, 2);
    add_stack(track, 4, (Frame[]){{MAIN, 2}, {WALK, 11}, {WALK, 11}, {WALK, 12}}, 4);
    add_stack(track, 8, (Frame[]){{MAIN, 2}, {WALK, 11}, {WALK, 13}, {QUERY, 21}, {SLEEP, 0}}, 5);
    add_stack(track, 16, (Frame[]){{MAIN, 3}, {QUERY, 21}, {SLEEP, 0}}, 3);
    return profile;
}

static void check_row(const LineTable *table, Frame frame, double self, double builtin,
                      double cumulative) {
    size_t count;
    const LineRow *row = line_table_rows(table, frame.function, &count);
    for (; count && row->line != frame.line; count--) {
        row++;
    }
    CHECK(count && fabs(row->self_time - self) < 1e-9 && fabs(row->builtin_time - builtin) < 1e-9);
    CHECK(fabs(row->cumulative_time - cumulative) < 1e-9 && (double)row->samples == cumulative);
}

static LineTable lines_of(const Profile *profile, FunctionId callee, const bool *eligible) {
    Table exact = {0};
    LineTable table = {0};
    CHECK(derive_table(profile, NULL, TABLE_BY_FUNCTION, &exact));
    CHECK(callee == NO_FUNCTION ? derive_lines(profile, NULL, &exact, &table)
                                : derive_lines_to(profile, NULL, &exact, callee, eligible, &table));
    table_free(&exact);
    return table;
}

static void check_all_rows(const Profile *profile, double runs) {
    LineTable table = lines_of(profile, NO_FUNCTION, NULL);
    CHECK(table.count == 6 && table.coverage == LINES_SAMPLED && !table.cut);
    check_row(&table, (Frame){MAIN, 2}, runs, 0, 15 * runs);
    check_row(&table, (Frame){MAIN, 3}, 0, 0, 16 * runs);
    check_row(&table, (Frame){WALK, 11}, 2 * runs, 0, 14 * runs);
    check_row(&table, (Frame){WALK, 12}, 4 * runs, 0, 4 * runs);
    check_row(&table, (Frame){WALK, 13}, 0, 0, 8 * runs);
    check_row(&table, (Frame){QUERY, 21}, 0, 24 * runs, 24 * runs);
    line_table_free(&table);
}

static void test_lines_that_lead_to_a_callee(const Profile *profile) {
    LineTable table = lines_of(profile, SLEEP, (const bool[]){true, true, false, false});
    CHECK(table.count == 2);
    check_row(&table, (Frame){WALK, 13}, 0, 0, 8);
    check_row(&table, (Frame){MAIN, 3}, 0, 0, 16);
    line_table_free(&table);
    table = lines_of(profile, WALK, NULL);
    CHECK(table.count == 1);
    check_row(&table, (Frame){MAIN, 2}, 0, 0, 14);
    line_table_free(&table);
}

static void test_merging(const Profile *profile) {
    Profile *sum = profile_new();
    Profile *unsampled = make_profile();
    line_tree_free(&unsampled->tracks[0].lines);
    CHECK(profile_line_coverage(unsampled, NULL) == LINES_NOT_SAMPLED);
    CHECK(profile_merge(sum, profile, MERGE_TRACKS_BY_NAME) == MERGE_DONE);
    CHECK(profile_merge(sum, profile, MERGE_TRACKS_BY_NAME) == MERGE_DONE);
    CHECK(profile_merge(sum, profile, MERGE_TRACKS_APART) == MERGE_DONE);
    check_all_rows(sum, 3);
    CHECK(profile_merge(sum, unsampled, MERGE_TRACKS_BY_NAME) == MERGE_DONE);
    CHECK(profile_line_coverage(sum, NULL) == LINES_PARTLY_SAMPLED);
    profile_free(sum);
    profile_free(unsampled);
}

static void test_a_file_keeps_them(const Profile *profile) {
    Buffer file = {0};
    Fault fault;
    CHECK(profile_file_write(&file, profile, true));
    Profile *read = profile_file_read(buffer_text(&file), text_of("a"), READ_WHOLE, &fault);
    CHECK(read && read->tracks[0].lines.count == profile->tracks[0].lines.count);
    check_all_rows(read, 1);
    profile_free(read);
    buffer_free(&file);
}

static void test_pruning(Profile *profile) {
    CHECK(profile_prune(profile, (const unsigned char[]){0, PRUNE_FOCUS, 0, PRUNE_IGNORE}, true));
    LineTable table = lines_of(profile, NO_FUNCTION, NULL);
    size_t count;
    CHECK(!line_table_rows(&table, MAIN, &count) && count == 0);
    check_row(&table, (Frame){WALK, 11}, 2, 0, 6);
    check_row(&table, (Frame){WALK, 12}, 4, 0, 4);
    line_table_free(&table);
}

int main(void) {
    Profile *profile = make_profile();
    check_all_rows(profile, 1);
    test_lines_that_lead_to_a_callee(profile);
    test_merging(profile);
    test_a_file_keeps_them(profile);
    test_pruning(profile);
    profile_free(profile);
    return 0;
}
