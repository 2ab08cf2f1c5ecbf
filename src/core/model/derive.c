#include "model/derive.h"

#include <math.h>
#include <stdlib.h>

#include "model/ancestry.h"

typedef struct {
    const Functions *functions;
    TableKind kind;
    Table *table;
    Ancestry ancestry;
    const Awaits *awaits; /* of the track that is being added */
    Table waits; /* what that track has added to the waiting times */
} Deriver;

/* What the walk keeps for each node. */
typedef struct {
    double total_ticks;
    double total_blocked_ticks;
    NodeId next_child;
    NodeId next_sibling;
    PairId pair; /* NO_PAIR for a node that the table leaves out */
    NodeId caller; /* the nearest node above that it does not */
} Visit;

/* A group of calls that are alike: one node, or one entry of `cut_calls`. */
typedef struct {
    FunctionId caller;
    FunctionId callee;
    unsigned outermost;
    const Tally *tally;
    double total_ticks;
    double total_blocked_ticks;
} Calls;

static void add_figures(Figures *figures, const Calls *calls, unsigned primitive_flag,
                        unsigned cumulative_flag) {
    const Tally *tally = calls->tally;
    Figures added = {.calls = tally->calls,
                     .resumes = tally->resumes,
                     .self_time = tally_corrected_ticks(tally),
                     .blocked_time = tally->blocked_ticks};
    if (calls->outermost & primitive_flag) {
        added.primitive_calls = tally->calls;
        added.primitive_resumes = tally->resumes;
    }
    if (calls->outermost & cumulative_flag) {
        added.cumulative_time = calls->total_ticks;
        added.cumulative_blocked_time = calls->total_blocked_ticks;
    }
    figures_add(figures, &added);
}

/* Waits on different paths can overlap, so their sum stops at the time that was measured for the
 * function. `so_far` is the sum within this track. */
static void add_wait(Figures *figures, Figures *so_far, double ticks, double longest) {
    ticks = fmin(ticks, longest - so_far->wait_time);
    so_far->wait_time += ticks;
    figures->wait_time += ticks;
}

static bool add_waits(Deriver *deriver, const Calls *calls) {
    double ticks = calls->tally->wait_ticks;
    double longest = awaits_longest_wait(deriver->awaits, calls->callee);
    if (calls->outermost & OUTERMOST_FUNCTION) {
        Row *so_far = table_row(&deriver->waits, calls->callee);
        Row *row = table_row(deriver->table, calls->callee);
        if (!so_far || !row) {
            return false;
        }
        add_wait(&row->figures, &so_far->figures, ticks, longest);
    }
    if (calls->outermost & OUTERMOST_EDGE && calls->caller != NO_FUNCTION) {
        Edge *so_far = table_edge(&deriver->waits, calls->caller, calls->callee);
        Edge *edge = table_edge(deriver->table, calls->caller, calls->callee);
        if (!so_far || !edge) {
            return false;
        }
        add_wait(&edge->figures, &so_far->figures, ticks, longest);
    }
    return true;
}

static bool add_calls(Deriver *deriver, const Calls *calls) {
    bool classic = deriver->kind == TABLE_CLASSIC;
    const Function *functions = deriver->functions->items;
    FunctionId callee = classic ? functions[calls->callee].label : calls->callee;
    if (!classic && calls->tally->wait_ticks != 0 && !add_waits(deriver, calls)) {
        return false;
    }
    Row *row = table_row(deriver->table, callee);
    if (!row) {
        return false;
    }
    add_figures(&row->figures, calls, OUTERMOST_FUNCTION,
                classic ? OUTERMOST_LABEL : OUTERMOST_FUNCTION);
    if (calls->caller == NO_FUNCTION) {
        return true;
    }
    FunctionId caller = classic ? functions[calls->caller].label : calls->caller;
    Edge *edge = table_edge(deriver->table, caller, callee);
    if (!edge) {
        return false;
    }
    add_figures(&edge->figures, calls, OUTERMOST_EDGE,
                classic ? OUTERMOST_LABEL_EDGE : OUTERMOST_EDGE);
    return true;
}

static bool is_left_out(const Deriver *deriver, FunctionId function) {
    return deriver->kind == TABLE_CLASSIC && function_is_collector(deriver->functions, function);
}

/* Makes the collector's own time that of the calls during which it ran. */
static bool add_to_allocator(Deriver *deriver, FunctionId caller, FunctionId allocator,
                             const Tally *collections) {
    Tally time = *collections;
    time.calls = time.resumes = 0;
    return allocator == NO_FUNCTION ||
           add_calls(deriver, &(Calls){.caller = caller, .callee = allocator, .tally = &time});
}

/* Sums each subtree, and links the children that are real functions in the order of their ids. */
static Visit *plan_walk(const Track *track) {
    Visit *visits = calloc(track->node_count, sizeof *visits);
    for (size_t id = track->node_count - 1; visits && id > ROOT_NODE; id--) {
        const Node *node = &track->nodes[id];
        Visit *parent = &visits[node->parent];
        visits[id].total_ticks += tally_corrected_ticks(&node->tally);
        parent->total_ticks += visits[id].total_ticks;
        visits[id].total_blocked_ticks += node->tally.blocked_ticks;
        parent->total_blocked_ticks += visits[id].total_blocked_ticks;
        if (node->function != CUT_FUNCTION) {
            visits[id].next_sibling = parent->next_child;
            parent->next_child = (NodeId)id;
        }
    }
    return visits;
}

static bool enter_node(Deriver *deriver, const Node *nodes, Visit *visits, NodeId id) {
    Visit *visit = &visits[id];
    NodeId parent = nodes[id].parent;
    visit->caller = visits[parent].pair == NO_PAIR ? visits[parent].caller : parent;
    Calls calls = {.caller = nodes[visit->caller].function,
                   .callee = nodes[id].function,
                   .tally = &nodes[id].tally,
                   .total_ticks = visit->total_ticks,
                   .total_blocked_ticks = visit->total_blocked_ticks};
    if (is_left_out(deriver, calls.callee)) {
        visit->pair = NO_PAIR;
        return add_to_allocator(deriver, nodes[visits[visit->caller].caller].function, calls.caller,
                                calls.tally);
    }
    visit->pair = ancestry_pair(&deriver->ancestry, deriver->functions, calls.caller, calls.callee);
    if (visit->pair == NO_PAIR) {
        return false;
    }
    calls.outermost = ancestry_push(&deriver->ancestry, visit->pair);
    return add_calls(deriver, &calls);
}

static bool add_tree(Deriver *deriver, const Track *track, Visit *visits) {
    NodeId id = ROOT_NODE;
    while (id != ROOT_NODE || visits[id].next_child) {
        NodeId child = visits[id].next_child;
        if (!child) {
            if (visits[id].pair != NO_PAIR) {
                ancestry_pop(&deriver->ancestry, visits[id].pair);
            }
            id = track->nodes[id].parent;
            continue;
        }
        visits[id].next_child = visits[child].next_sibling;
        id = child;
        if (!enter_node(deriver, track->nodes, visits, id)) {
            return false;
        }
    }
    return true;
}

static bool add_track(Deriver *deriver, const Track *track) {
    deriver->awaits = &track->awaits;
    Visit *visits = plan_walk(track);
    bool ok = visits && add_tree(deriver, track, visits);
    free(visits);
    for (size_t at = 0; ok && at < track->cut_count; at++) {
        const CutCalls *cut = &track->cut_calls[at];
        ok =
            is_left_out(deriver, cut->callee)
                ? add_to_allocator(deriver, cut->outer_caller, cut->caller, &cut->tally)
                : add_calls(deriver, &(Calls){cut->caller, cut->callee, cut->outermost, &cut->tally,
                                              cut->total_ticks - cut->total_overhead_ticks,
                                              cut->total_blocked_ticks});
    }
    table_free(&deriver->waits);
    return ok;
}

/* Ticks are summed first and scaled once, which keeps the times of an integer timer exact. */
static void finish_figures(Figures *figures, double seconds_per_tick, TableKind kind) {
    figures->self_time *= seconds_per_tick;
    figures->cumulative_time *= seconds_per_tick;
    figures->wait_time *= seconds_per_tick;
    figures->blocked_time *= seconds_per_tick;
    figures->cumulative_blocked_time *= seconds_per_tick;
    if (kind == TABLE_CLASSIC) {
        figures->calls = count_add(figures->calls, figures->resumes);
        figures->primitive_calls = count_add(figures->primitive_calls, figures->primitive_resumes);
        figures->resumes = figures->primitive_resumes = 0;
    }
}

static bool add_stackless(const Profile *profile, TableKind kind, Table *table) {
    if (kind == TABLE_BY_FUNCTION || profile->stackless.row_count == 0) {
        return table_add(table, &profile->stackless, NULL);
    }
    FunctionId *labels = malloc(profile->functions.count * sizeof *labels);
    for (size_t id = 0; labels && id < profile->functions.count; id++) {
        labels[id] = profile->functions.items[id].label;
    }
    bool ok = labels && table_add(table, &profile->stackless, labels);
    free(labels);
    return ok;
}

bool derive_table(const Profile *profile, const Track *track, TableKind kind, Table *table) {
    Deriver deriver = {.functions = &profile->functions, .kind = kind, .table = table};
    bool ok = true;
    for (size_t at = 0; ok && at < (track ? 1 : profile->track_count); at++) {
        ok = add_track(&deriver, track ? track : &profile->tracks[at]);
    }
    ancestry_free(&deriver.ancestry);
    for (size_t at = 0; at < table->row_count; at++) {
        finish_figures(&table->rows[at].figures, profile->seconds_per_tick, kind);
    }
    for (size_t at = 0; at < table->edge_count; at++) {
        finish_figures(&table->edges[at].figures, profile->seconds_per_tick, kind);
    }
    return ok && (track || add_stackless(profile, kind, table));
}
