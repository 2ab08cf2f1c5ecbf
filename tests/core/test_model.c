/* Properties of the recording, the derived table, merging and the file, on random events. */
#include <math.h>

#include "check.h"
#include "files/profile_file.h"
#include "model/derive.h"
#include "model/merge.h"
#include "sample.h"

enum { SEEDS = 200, AMPLE_NODES = 1000 };

static bool is_near(double left, double right) {
    return fabs(left - right) < NANOSECOND / 1000;
}

static FunctionId same_function(Profile *profile, const Profile *other, FunctionId id) {
    return functions_import(&profile->functions, &other->functions, id);
}

static void check_figures(const Figures *left, const Figures *right, int factor) {
    CHECK(left->calls == factor * right->calls && left->resumes == factor * right->resumes);
    CHECK(left->primitive_calls == factor * right->primitive_calls);
    CHECK(is_near(left->self_time, factor * right->self_time));
    CHECK(is_near(left->cumulative_time, factor * right->cumulative_time));
    CHECK(is_near(left->wait_time, factor * right->wait_time));
}

/* Checks that each figure of `profile` is `factor` times that of `expected`. */
static void check_table(Profile *profile, const Profile *expected, int factor) {
    Table table = {0};
    Table wanted = {0};
    CHECK(derive_table(profile, NULL, TABLE_BY_FUNCTION, &table));
    CHECK(derive_table(expected, NULL, TABLE_BY_FUNCTION, &wanted));
    CHECK(table.row_count == wanted.row_count && table.edge_count == wanted.edge_count);
    CHECK(table.row_count > 1);
    for (const Row *row = wanted.rows; row < wanted.rows + wanted.row_count; row++) {
        const Row *found = table_find_row(&table, same_function(profile, expected, row->function));
        CHECK(found);
        check_figures(&found->figures, &row->figures, factor);
    }
    for (const Edge *edge = wanted.edges; edge < wanted.edges + wanted.edge_count; edge++) {
        const Edge *found = table_find_edge(&table, same_function(profile, expected, edge->caller),
                                            same_function(profile, expected, edge->callee));
        CHECK(found);
        check_figures(&found->figures, &edge->figures, factor);
    }
    table_free(&table);
    table_free(&wanted);
}

static void test_merging_adds_up(const Profile *profile) {
    Profile *sum = profile_new();
    CHECK(profile_merge(sum, profile, MERGE_TRACKS_BY_NAME) == MERGE_DONE);
    CHECK(profile_merge(sum, profile, MERGE_TRACKS_BY_NAME) == MERGE_DONE);
    check_table(sum, profile, 2);
    profile_free(sum);
}

static void test_a_file_keeps_everything(const Profile *profile) {
    Buffer file = {0};
    Fault fault;
    CHECK(profile_file_write(&file, profile, true));
    Profile *read = profile_file_read(buffer_text(&file), text_of("a"), READ_WHOLE, &fault);
    CHECK(read && read->tracks[0].event_count == profile->tracks[0].event_count);
    check_table(read, profile, 1);
    const AwaitTree *tree = &profile->tracks[0].awaits.chains;
    CHECK(read->tracks[0].awaits.chains.count == tree->count);
    for (size_t id = 0; id < tree->count; id++) {
        const AwaitTally *tally = &read->tracks[0].awaits.chains.nodes[id].tally;
        CHECK(tally->ticks == tree->nodes[id].tally.ticks);
        CHECK(tally->own_ticks == tree->nodes[id].tally.own_ticks);
    }
    profile_free(read);
    buffer_free(&file);
}

static void test_no_await_outlasts_its_awaiter(const Profile *profile) {
    const AwaitTree *tree = &profile->tracks[0].awaits.chains;
    CHECK(tree->count > 1);
    for (const AwaitNode *node = tree->nodes + 1; node < tree->nodes + tree->count; node++) {
        CHECK(node->tally.own_ticks <= node->tally.ticks);
        CHECK(node->tally.ticks <= node->tally.summed_ticks);
        CHECK(node->parent == ROOT_AWAIT ||
              node->tally.ticks <= tree->nodes[node->parent].tally.ticks);
    }
}

static void test_a_file_keeps_time_off_the_cpu(Profile *profile, bool measured) {
    Track *track = &profile->tracks[0];
    track->blocking_measured = measured;
    for (Node *node = track->nodes; node < track->nodes + track->node_count; node++) {
        node->tally.blocked_ticks = node->tally.self_ticks / 3;
    }
    for (CutCalls *calls = track->cut_calls; calls < track->cut_calls + track->cut_count; calls++) {
        calls->tally.blocked_ticks = calls->tally.self_ticks / 3;
        calls->total_blocked_ticks = calls->total_ticks / 3;
    }
    Buffer file = {0};
    Fault fault;
    CHECK(profile_file_write(&file, profile, true));
    Profile *read = profile_file_read(buffer_text(&file), text_of("a"), READ_WHOLE, &fault);
    CHECK(read && read->track_count == 1 && read->tracks[0].blocking_measured == measured);
    for (size_t id = 0; id < track->node_count; id++) {
        CHECK(read->tracks[0].nodes[id].tally.blocked_ticks ==
              track->nodes[id].tally.blocked_ticks);
    }
    for (size_t at = 0; at < track->cut_count; at++) {
        const CutCalls *calls = &read->tracks[0].cut_calls[at];
        CHECK(calls->tally.blocked_ticks == track->cut_calls[at].tally.blocked_ticks);
        CHECK(calls->total_blocked_ticks == track->cut_calls[at].total_blocked_ticks);
    }
    profile_free(read);
    buffer_free(&file);
}

/* Adds threads whose names are the letters of `names`. Each has one second on the CPU. */
static void merge_threads(Profile *sum, const char *names) {
    Profile *part = profile_new();
    for (; *names; names++) {
        profile_add_track(part, text_of("main"), (Text){names, 1})->cpu_time = 1;
    }
    CHECK(profile_merge(sum, part, MERGE_TRACKS_BY_NAME) == MERGE_DONE);
    profile_free(part);
}

/* `expected` has the name and the seconds of each thread. */
static void check_threads(const Profile *sum, const char *expected) {
    CHECK(2 * sum->track_count == strlen(expected));
    for (size_t at = 0; at < sum->track_count; at++) {
        CHECK(profile_text(sum, sum->tracks[at].thread_name).bytes[0] == expected[2 * at]);
        CHECK(sum->tracks[at].cpu_time == expected[2 * at + 1] - '0');
    }
}

static void test_namesakes_meet_in_order(void) {
    Profile *sum = profile_new();
    merge_threads(sum, "aba");
    merge_threads(sum, "aaac");
    merge_threads(sum, "caaa");
    check_threads(sum, "a3b1a3a2c2");
    profile_keep_tracks(sum, (const bool[]){false, true, false, true, true});
    merge_threads(sum, "aac");
    check_threads(sum, "b1a3c3a1");
    profile_free(sum);
}

int main(void) {
    test_namesakes_meet_in_order();
    for (uint32_t seed = 0; seed < SEEDS; seed++) {
        Profile *whole = record_sample(seed, AMPLE_NODES);
        Profile *cut = record_sample(seed, 1 + seed % 20);
        CHECK(whole->tracks[0].cut_count == 0 && cut->tracks[0].cut_count > 0);
        check_table(cut, whole, 1);
        test_no_await_outlasts_its_awaiter(cut);
        test_merging_adds_up(cut);
        test_a_file_keeps_everything(cut);
        test_a_file_keeps_time_off_the_cpu(cut, seed % 2);
        profile_free(whole);
        profile_free(cut);
    }
    return 0;
}
