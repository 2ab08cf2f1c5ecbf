#include "analysis/prune.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/estimate.h"
#include "model/derive.h"
#include "naming/names.h"

typedef struct {
    const unsigned char *marks;
    bool focused;
    FunctionId cut; /* takes the place of CUT_FUNCTION, whose calls cannot be told apart */
} Pruner;

/* Where a node of the old tree goes, if not to a node of the new one. */
#define IGNORED NO_NODE
#define OUTSIDE_FOCUS ROOT_NODE

static bool copy_kept_nodes(const Pruner *pruner, const Track *source, Track *kept) {
    NodeId *homes = calloc(source->node_count, sizeof *homes);
    bool ok = homes != NULL;
    for (size_t id = ROOT_NODE + 1; ok && id < source->node_count; id++) {
        const Node *node = &source->nodes[id];
        bool is_cut = node->function == CUT_FUNCTION;
        PruneMark mark = is_cut ? PRUNE_NEITHER : pruner->marks[node->function];
        NodeId parent = homes[node->parent];
        if (parent == IGNORED || mark == PRUNE_IGNORE) {
            homes[id] = IGNORED;
        } else if (parent != OUTSIDE_FOCUS || mark == PRUNE_FOCUS || !pruner->focused) {
            homes[id] = track_child(kept, parent, is_cut ? pruner->cut : node->function);
            ok = homes[id] != NO_NODE;
            if (ok) {
                tally_add(&kept->nodes[homes[id]].tally, &node->tally);
            }
        }
    }
    free(homes);
    return ok;
}

static bool prune_lines(const Pruner *pruner, LineTree *tree) {
    if (tree->count == 0) {
        return true;
    }
    LineTree kept = {.coverage = tree->coverage};
    LineNodeId *homes = calloc(tree->count, sizeof *homes);
    bool ok = homes != NULL;
    for (size_t id = ROOT_LINE_NODE + 1; ok && id < tree->count; id++) {
        const LineNode *node = &tree->nodes[id];
        PruneMark mark =
            node->function == CUT_FUNCTION ? PRUNE_NEITHER : pruner->marks[node->function];
        LineNodeId parent = homes[node->parent];
        if (parent == IGNORED || mark == PRUNE_IGNORE) {
            homes[id] = IGNORED;
        } else if (parent != OUTSIDE_FOCUS || mark == PRUNE_FOCUS || !pruner->focused) {
            homes[id] = line_tree_child(&kept, parent, node->function, node->line);
            ok = homes[id] != NO_LINE_NODE;
            if (ok) {
                line_tally_add(&kept.nodes[homes[id]].tally, &node->tally);
            }
        }
    }
    free(homes);
    line_tree_free(tree);
    *tree = kept;
    return ok;
}

/* An event loop is in no chain of awaits, so the top of a chain stays if its calls did. */
static bool keeps_chain(const Pruner *pruner, const AwaitNode *node, const KeyMap *called) {
    return pruner->marks[node->function] == PRUNE_FOCUS ||
           (node->parent == ROOT_AWAIT && key_map_get(called, node->function) != KEY_MAP_ABSENT);
}

static bool prune_awaits(const Pruner *pruner, Awaits *awaits, const Track *calls) {
    const AwaitTree *tree = &awaits->chains;
    if (tree->count == 0) {
        return true;
    }
    AwaitTree kept = {0};
    KeyMap called = {0};
    AwaitId *homes = calloc(tree->count, sizeof *homes);
    bool ok = homes != NULL;
    for (size_t id = ROOT_NODE + 1; ok && id < calls->node_count; id++) {
        ok = key_map_set(&called, calls->nodes[id].function, id);
    }
    for (size_t id = ROOT_AWAIT + 1; ok && id < tree->count; id++) {
        const AwaitNode *node = &tree->nodes[id];
        AwaitId parent = homes[node->parent];
        if (parent == IGNORED || pruner->marks[node->function] == PRUNE_IGNORE) {
            homes[id] = IGNORED;
        } else if (parent != OUTSIDE_FOCUS || keeps_chain(pruner, node, &called)) {
            homes[id] = await_tree_child(&kept, parent, node->function);
            ok = homes[id] != NO_AWAIT;
            if (ok) {
                AwaitTally *tally = &kept.nodes[homes[id]].tally;
                double longest = fmax(fmax(tally->ticks, node->tally.ticks),
                                      awaits_longest_wait(awaits, node->function));
                await_tally_add(tally, &node->tally);
                await_tally_limit(tally, longest);
            }
        }
    }
    free(homes);
    key_map_free(&called);
    await_tree_free(&awaits->chains);
    awaits->chains = kept;
    return ok;
}

static void prune_timeline(const Pruner *pruner, Track *track) {
    size_t kept = 0;
    /* How many open events lie inside the outermost ignored call, and the outermost focused one. */
    size_t in_ignored = 0;
    size_t in_focus = 0;
    for (size_t at = 0; at < track->event_count; at++) {
        TimelineEvent event = track->events[at];
        if (event.kind != TIMELINE_LEAVE) {
            PruneMark mark =
                event.function >= CUT_FUNCTION ? PRUNE_NEITHER : pruner->marks[event.function];
            in_ignored += in_ignored || mark == PRUNE_IGNORE;
            in_focus += in_focus || mark == PRUNE_FOCUS || !pruner->focused;
        }
        if (in_focus && !in_ignored) {
            track->events[kept++] = event;
        }
        if (event.kind == TIMELINE_LEAVE) {
            in_ignored -= in_ignored > 0;
            in_focus -= in_focus > 0;
        }
    }
    track->event_count = kept;
}

static bool prune_track(const Pruner *pruner, Track *track) {
    Track kept;
    bool ok = track_init(&kept) && copy_kept_nodes(pruner, track, &kept) &&
              prune_lines(pruner, &track->lines) && prune_awaits(pruner, &track->awaits, &kept);
    if (ok) {
        Track old = {.nodes = track->nodes, .child_index = track->child_index};
        track->nodes = kept.nodes;
        track->node_count = kept.node_count;
        track->node_capacity = kept.node_capacity;
        track->child_index = kept.child_index;
        track->cut_count = 0;
        kept = old;
        prune_timeline(pruner, track);
    }
    track_free(&kept);
    return ok;
}

static bool warn(Profile *profile, const char *sentence) {
    return profile_add_fact(profile, text_of("warning"), text_of(sentence));
}

/* A tree holds no counts of samples, and none that the tool did not make. */
static void forget_counts(Table *table) {
    for (size_t at = 0; at < table->row_count; at++) {
        table->rows[at].figures.calls = table->rows[at].figures.primitive_calls = -1;
    }
    for (size_t at = 0; at < table->edge_count; at++) {
        table->edges[at].figures.calls = table->edges[at].figures.primitive_calls = -1;
    }
}

static void scale_primitive_calls(Figures *figures, const Figures *whole) {
    if (figures->calls > 0 && whole->primitive_calls > 0 && whole->primitive_calls < whole->calls) {
        double share = (double)whole->primitive_calls / (double)whole->calls;
        double calls = fmax(1, round((double)figures->calls * share));
        figures->primitive_calls = calls < (double)figures->calls ? (int64_t)calls : figures->calls;
    }
}

/* An estimate folds recursion away, which makes every call look primitive. */
static void restore_recursion(Table *table, const Table *whole) {
    for (size_t at = 0; at < table->row_count; at++) {
        const Row *row = table_find_row(whole, table->rows[at].function);
        if (row) {
            scale_primitive_calls(&table->rows[at].figures, &row->figures);
        }
    }
    /* So an edge also has the recursive calls of its callee. */
    for (size_t at = 0; at < table->edge_count; at++) {
        const Row *row = table_find_row(whole, table->edges[at].callee);
        if (row) {
            scale_primitive_calls(&table->edges[at].figures, &row->figures);
        }
    }
}

static bool prune_stackless(const Pruner *pruner, Profile *profile) {
    bool counted = !profile->sampled;
    for (size_t at = 0; at < profile->stackless.row_count; at++) {
        counted = counted && profile->stackless.rows[at].figures.calls >= 0;
    }
    Profile in_seconds = {.functions = profile->functions, .seconds_per_tick = 1};
    Track tree;
    Table table = {0};
    bool ok =
        track_init(&tree) && estimate_tree(&profile->stackless, profile->functions.count, &tree) &&
        prune_track(pruner, &tree) && derive_table(&in_seconds, &tree, TABLE_BY_FUNCTION, &table);
    track_free(&tree);
    if (!ok) {
        table_free(&table);
        return false;
    }
    if (counted) {
        restore_recursion(&table, &profile->stackless);
    } else {
        forget_counts(&table);
    }
    table_free(&profile->stackless);
    profile->stackless = table;
    return warn(profile, "These figures are estimates: --focus or --ignore was used on a file "
                         "that has no stacks.");
}

static bool has_cut_leaf(const Track *track) {
    for (size_t id = 0; id < track->node_count; id++) {
        if (track->nodes[id].function == CUT_FUNCTION) {
            return true;
        }
    }
    return false;
}

static bool name_cut(Pruner *pruner, Profile *profile) {
    Text name = text_of(CUT_NAME);
    pruner->cut = functions_intern(&profile->functions, text_of("~"), 0, name, name);
    return pruner->cut != NO_FUNCTION &&
           warn(profile, "Some stacks were cut at the node budget. --focus and --ignore cannot see "
                         "below a cut, and the calls there are not counted.");
}

bool profile_prune(Profile *profile, const unsigned char *marks, bool focused) {
    Pruner pruner = {marks, focused, NO_FUNCTION};
    bool ok = profile->stackless.row_count == 0 || prune_stackless(&pruner, profile);
    for (size_t at = 0; ok && at < profile->track_count; at++) {
        Track *track = &profile->tracks[at];
        ok = (!has_cut_leaf(track) || name_cut(&pruner, profile)) && prune_track(&pruner, track);
    }
    return ok;
}
