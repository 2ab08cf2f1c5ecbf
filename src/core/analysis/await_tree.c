#include "analysis/await_tree.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/fold.h"

static bool has_project_code(const AwaitTree *tree, const Names *names) {
    for (size_t id = ROOT_AWAIT + 1; id < tree->count; id++) {
        if (is_project_code(names, tree->nodes[id].function)) {
            return true;
        }
    }
    return false;
}

/* Chains that become one may have overlapped, but none lasted longer than what awaited it. */
static bool copy_shown(const AwaitTree *whole, const Names *names, bool fold, AwaitStacks *awaits) {
    AwaitTree *tree = &awaits->tree;
    AwaitId *homes = calloc(whole->count + 1, sizeof *homes);
    awaits->folded = calloc(whole->count + 1, sizeof *awaits->folded);
    bool ok = homes && awaits->folded;
    for (size_t id = ROOT_AWAIT + 1; ok && id < whole->count; id++) {
        const AwaitNode *node = &whole->nodes[id];
        AwaitId home = homes[node->parent];
        if (fold && home != ROOT_AWAIT && tree->nodes && !is_project_code(names, node->function) &&
            !is_project_code(names, tree->nodes[home].function)) {
            awaits->folded[home] = FOLDED_LIBRARY;
            homes[id] = home;
            continue;
        }
        homes[id] = await_tree_child(tree, home, node->function);
        ok = homes[id] != NO_AWAIT;
        if (ok) {
            AwaitTally *tally = &tree->nodes[homes[id]].tally;
            await_tally_add(tally, &node->tally);
            await_tally_limit(tally, home == ROOT_AWAIT ? HUGE_VAL : tree->nodes[home].tally.ticks);
        }
    }
    free(homes);
    return ok;
}

/* Stacks are ordered by the sum of each subtree. In whole nanoseconds, these differences add up to
 * exactly a node's own wait. */
static bool order(const AwaitTree *tree, Stacks *stacks) {
    Track track;
    bool ok = track_init(&track);
    for (size_t id = ROOT_AWAIT + 1; ok && id < tree->count; id++) {
        const AwaitNode *node = &tree->nodes[id];
        ok = track_append_node(&track, node->parent, node->function) != NO_NODE;
        if (ok) {
            double whole = rint(node->tally.ticks / NANOSECOND);
            track.nodes[id].tally = (Tally){
                .calls = node->tally.calls, .self_ticks = whole, .wait_ticks = node->tally.ticks};
            track.nodes[node->parent].tally.self_ticks -= whole;
        }
    }
    ok = ok && stacks_from_tree(&track, stacks);
    track_free(&track);
    for (size_t id = ROOT_NODE + 1; ok && id < stacks->count; id++) {
        stacks->nodes[id].self_time = 0;
        stacks->nodes[id].total_time = stacks->nodes[id].wait_time;
    }
    if (ok && stacks->count > 1) {
        stacks->nodes[ROOT_NODE].total_time = stacks->nodes[ROOT_NODE + 1].total_time;
    }
    return ok;
}

bool await_stacks_build(const Profile *profile, const Names *names, bool fold,
                        AwaitStacks *awaits) {
    *awaits = (AwaitStacks){0};
    AwaitTree whole = {0};
    bool ok = true;
    for (size_t at = 0; ok && at < profile->track_count; at++) {
        ok = await_tree_add(&whole, &profile->tracks[at].awaits.chains, NULL,
                            profile->seconds_per_tick);
    }
    ok = ok && copy_shown(&whole, names, fold && has_project_code(&whole, names), awaits) &&
         order(&awaits->tree, &awaits->stacks);
    await_tree_free(&whole);
    return ok;
}
