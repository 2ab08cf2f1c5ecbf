#include "analysis/await_tree.h"

#include <math.h>
#include <stdlib.h>

static bool add_track(Track *tree, const Track *track, double seconds_per_tick) {
    NodeId *homes = calloc(track->node_count, sizeof *homes);
    bool ok = homes != NULL;
    for (NodeId id = ROOT_NODE + 1; ok && id < track->node_count; id++) {
        const Node *node = &track->nodes[id];
        if (node->tally.wait_ticks > 0) {
            homes[id] = track_child(tree, homes[node->parent], node->function);
            ok = homes[id] != NO_NODE;
            if (ok) {
                tally_add(&tree->nodes[homes[id]].tally,
                          &(Tally){.calls = node->tally.calls,
                                   .resumes = node->tally.resumes,
                                   .wait_ticks = node->tally.wait_ticks * seconds_per_tick});
            }
        }
    }
    free(homes);
    return ok;
}

/* A node's own part is what the waits below it leave of its wait. */
static void set_own_waits(Track *tree) {
    for (size_t id = tree->node_count - 1; id > ROOT_NODE; id--) {
        Node *node = &tree->nodes[id];
        double below = node->tally.self_ticks;
        node->tally.self_ticks = fmax(0, node->tally.wait_ticks - below);
        if (node->parent != ROOT_NODE) {
            tree->nodes[node->parent].tally.self_ticks += node->tally.self_ticks + below;
        }
    }
}

bool stacks_of_awaits(const Profile *profile, Stacks *stacks) {
    *stacks = (Stacks){0};
    Track tree;
    bool ok = track_init(&tree);
    for (size_t at = 0; ok && at < profile->track_count; at++) {
        ok = add_track(&tree, &profile->tracks[at], profile->seconds_per_tick);
    }
    if (ok) {
        set_own_waits(&tree);
        ok = stacks_from_tree(&tree, stacks);
    }
    track_free(&tree);
    return ok;
}
