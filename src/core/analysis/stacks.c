#include "analysis/stacks.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/estimate.h"
#include "base/order.h"

static bool add_track(Track *tree, const Track *track, double seconds_per_tick) {
    /* A track has each path once, so the first needs no look-ups. */
    bool first = tree->node_count == 1;
    NodeId *matches = calloc(track->node_count, sizeof *matches);
    bool ok = matches != NULL;
    for (size_t id = ROOT_NODE + 1; ok && id < track->node_count; id++) {
        const Node *node = &track->nodes[id];
        matches[id] =
            (first ? track_append_node : track_child)(tree, matches[node->parent], node->function);
        ok = matches[id] != NO_NODE;
        if (ok) {
            Tally *tally = &tree->nodes[matches[id]].tally;
            tally->calls = count_add(tally->calls, node->tally.calls);
            tally->resumes = count_add(tally->resumes, node->tally.resumes);
            tally->self_ticks += fmax(tally_corrected_ticks(&node->tally) * seconds_per_tick, 0);
            tally->wait_ticks += node->tally.wait_ticks * seconds_per_tick;
            tally->blocked_ticks += node->tally.blocked_ticks * seconds_per_tick;
        }
    }
    free(matches);
    return ok;
}

typedef struct {
    double total_time;
    double total_blocked_time;
    uint32_t subtree_size;
    NodeId position; /* in preorder */
} Placement;

static void place(const Track *tree, Placement *placements, Ranked *siblings, Stacks *stacks) {
    for (size_t id = tree->node_count; id-- > 0;) {
        const Node *node = &tree->nodes[id];
        placements[id].total_time += node->tally.self_ticks;
        placements[id].total_blocked_time += node->tally.blocked_ticks;
        placements[id].subtree_size++;
        if (id != ROOT_NODE) {
            placements[node->parent].total_time += placements[id].total_time;
            placements[node->parent].total_blocked_time += placements[id].total_blocked_time;
            placements[node->parent].subtree_size += placements[id].subtree_size;
            siblings[id - 1] = (Ranked){node->parent, placements[id].total_time, (NodeId)id};
        }
    }
    /* Parents have lower ids than their children, so each is placed before its group comes. */
    rank(siblings, tree->node_count - 1);
    stacks->count = tree->node_count;
    stacks->nodes[ROOT_NODE] =
        (StackNode){.function = NO_FUNCTION,
                    .parent = NO_NODE,
                    .subtree_size = placements[ROOT_NODE].subtree_size,
                    .total_time = placements[ROOT_NODE].total_time,
                    .total_blocked_time = placements[ROOT_NODE].total_blocked_time};
    NodeId next = 0;
    for (size_t at = 0; at + 1 < tree->node_count; at++) {
        const Node *node = &tree->nodes[siblings[at].id];
        Placement *placement = &placements[siblings[at].id];
        NodeId parent = placements[node->parent].position;
        bool eldest = at == 0 || siblings[at - 1].group != node->parent;
        placement->position = eldest ? parent + 1 : next;
        next = placement->position + placement->subtree_size;
        stacks->nodes[placement->position] =
            (StackNode){.function = node->function,
                        .parent = parent,
                        .depth = stacks->nodes[parent].depth + 1,
                        .subtree_size = placement->subtree_size,
                        .source = siblings[at].id,
                        .calls = node->tally.calls,
                        .resumes = node->tally.resumes,
                        .self_time = node->tally.self_ticks,
                        .total_time = placement->total_time,
                        .wait_time = node->tally.wait_ticks,
                        .blocked_time = node->tally.blocked_ticks,
                        .total_blocked_time = placement->total_blocked_time};
        stacks->cut |= node->function == CUT_FUNCTION;
    }
}

bool stacks_from_tree(const Track *tree, Stacks *stacks) {
    *stacks = (Stacks){.nodes = calloc(tree->node_count, sizeof(StackNode))};
    Placement *placements = calloc(tree->node_count, sizeof *placements);
    Ranked *siblings = calloc(tree->node_count, sizeof *siblings);
    bool ok = stacks->nodes && placements && siblings;
    if (ok) {
        place(tree, placements, siblings, stacks);
    }
    free(placements);
    free(siblings);
    return ok;
}

bool stacks_build(const Profile *profile, const Track *track, Stacks *stacks) {
    *stacks = (Stacks){0};
    Track tree;
    bool ok = track_init(&tree);
    for (size_t at = 0; ok && at < (track ? 1 : profile->track_count); at++) {
        ok = add_track(&tree, track ? track : &profile->tracks[at], profile->seconds_per_tick);
    }
    bool estimated = !track && profile->stackless.row_count;
    ok = ok &&
         (!estimated || estimate_tree(&profile->stackless, profile->functions.count, &tree)) &&
         stacks_from_tree(&tree, stacks);
    stacks->estimated = estimated;
    track_free(&tree);
    return ok;
}

void stacks_free(Stacks *stacks) {
    free(stacks->nodes);
    *stacks = (Stacks){0};
}
