#include "exports/forest.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/stacks.h"
#include "base/array.h"
#include "base/escape.h"
#include "base/order.h"

typedef struct {
    double stack_size; /* in bytes; 0 if the format does not spell out stacks */
    uint32_t pruned_children;
    bool kept;
} Choice;

typedef struct {
    const Track *track;
    Stacks stacks;
    Choice *choices; /* by node */
    uint32_t first_rank_id;
} Source;

/* Builds the tree of `track`, or the estimate if that is NULL, with only its root kept. */
static bool build_source(const Profile *profile, const Track *track, Source *source) {
    Profile stackless_part = *profile;
    stackless_part.track_count = 0;
    source->track = track;
    if (!stacks_build(track ? profile : &stackless_part, track, &source->stacks)) {
        return false;
    }
    source->choices = calloc(source->stacks.count, sizeof *source->choices);
    if (!source->choices) {
        return false;
    }
    source->choices[ROOT_NODE].kept = true;
    for (size_t id = 1; id < source->stacks.count; id++) {
        source->choices[source->stacks.nodes[id].parent].pruned_children++;
    }
    return true;
}

/* The room for stacks that are spelled out. A large profile of ordinary depth gets more of it than
 * a small and deep one. */
static double most_bytes_of_stacks(const Export *export, size_t stack_count) {
    size_t count = export->limit && export->limit < stack_count ? export->limit : stack_count;
    return fmin(fmax(4096 * (double)count, 64 * MEBIBYTE), 256 * MEBIBYTE);
}

/* Sets the size of each stack, and refuses them all if they are too large and may not be pruned. */
static bool measure_stacks(Export *export, const StackSizes *sizes, Source *sources, size_t count) {
    size_t *frame_sizes = calloc(frame_slot_count(export), sizeof *frame_sizes);
    if (!frame_sizes) {
        return false;
    }
    double total = 0;
    size_t stack_count = 0;
    for (size_t at = 0; at < count; at++) {
        Choice *choices = sources[at].choices;
        choices[ROOT_NODE].stack_size = (double)sizes->rest(export, sources[at].track);
        for (size_t id = 1; id < sources[at].stacks.count; id++) {
            const StackNode *node = &sources[at].stacks.nodes[id];
            size_t *size = &frame_sizes[frame_slot(node->function)];
            *size = *size ? *size : sizes->frame(export, node->function);
            choices[id].stack_size = choices[node->parent].stack_size + (double)*size;
            total += choices[id].stack_size;
            stack_count++;
        }
    }
    free(frame_sizes);
    return export->limit ||
           export_check_size(export, total, most_bytes_of_stacks(export, stack_count),
                             "Add --limit 10000 to keep the heaviest stacks that fit, or use "
                             "--format speedscope, which holds them all.");
}

/* Ranks every node but the roots, heaviest first: a parent is at least as heavy as its child, and
 * leads it in a tie. The ids count through all sources; `owners` gives the source of each. */
static void rank_nodes(Source *sources, size_t source_count, Ranked *ranking, uint32_t *owners) {
    uint32_t count = 0;
    for (uint32_t at = 0; at < source_count; at++) {
        sources[at].first_rank_id = count;
        for (size_t id = 1; id < sources[at].stacks.count; id++, count++) {
            ranking[count] = (Ranked){0, sources[at].stacks.nodes[id].total_time, count};
            owners[count] = at;
        }
    }
    rank(ranking, count);
}

/* Keeps each node, heaviest first, that still fits. The stacks are the kept nodes, and one more
 * under each that has pruned children. */
static bool choose_nodes(Export *export, const StackSizes *sizes, Source *sources,
                         size_t source_count) {
    double pruned_size = sizes ? (double)sizes->frame(export, PRUNED_FUNCTION) : 0;
    double size = 0;
    size_t count = 0;
    size_t stack_count = 0;
    for (size_t at = 0; at < source_count; at++) {
        count += sources[at].stacks.count - 1;
        if (sources[at].stacks.count > 1) {
            stack_count++;
            size += sources[at].choices[ROOT_NODE].stack_size + pruned_size;
        }
    }
    Ranked *ranking = calloc(count + 1, sizeof *ranking);
    uint32_t *owners = calloc(count + 1, sizeof *owners);
    bool ok = ranking && owners;
    if (ok) {
        rank_nodes(sources, source_count, ranking, owners);
    }
    size_t kept_count = 0;
    double most_bytes = most_bytes_of_stacks(export, count);
    for (size_t at = 0; ok && at < count; at++) {
        const Source *source = &sources[owners[ranking[at].id]];
        NodeId id = ranking[at].id - source->first_rank_id + 1;
        const StackNode *node = &source->stacks.nodes[id];
        Choice *choice = &source->choices[id];
        Choice *parent = &source->choices[node->parent];
        size_t added = (parent->pruned_children > 1) + (choice->pruned_children > 0);
        double added_size = choice->stack_size +
                            (choice->pruned_children ? choice->stack_size + pruned_size : 0) -
                            (parent->pruned_children == 1 ? parent->stack_size + pruned_size : 0);
        bool fits =
            size + added_size <= most_bytes && (!added || stack_count + added <= export->limit);
        if (parent->kept && (fits || !export->limit)) {
            choice->kept = true;
            parent->pruned_children--;
            stack_count += added;
            size += added_size;
            kept_count++;
        }
    }
    free(ranking);
    free(owners);
    if (kept_count < count) {
        buffer_format(&export->notes, "%zu of %zu stacks were pruned; (pruned) holds their time.\n",
                      count - kept_count, count);
    }
    return ok;
}

static bool add_frame(Forest *forest, Frame frame) {
    if (!ARRAY_RESERVE(forest->frames, forest->frame_capacity, forest->frame_count + 1)) {
        return false;
    }
    forest->frames[forest->frame_count++] = frame;
    forest->height = frame.depth < forest->height ? forest->height : frame.depth + 1;
    return true;
}

static bool add_pruned_frame(Forest *forest, const Source *source, size_t id, RunningTotal *total) {
    const StackNode *nodes = source->stacks.nodes;
    Frame frame = {.function = PRUNED_FUNCTION, .depth = nodes[id].depth};
    for (size_t at = id + 1; at < id + nodes[id].subtree_size;) {
        if (source->choices[at].kept) {
            at += nodes[at].subtree_size;
        } else {
            frame.calls = count_add(frame.calls, nodes[at].calls);
            frame.self_nanoseconds += running_total_add(total, nodes[at].self_time);
            at++;
        }
    }
    return add_frame(forest, frame);
}

static bool add_tree(Forest *forest, const Source *source, RunningTotal *total) {
    size_t start = forest->frame_count;
    for (size_t id = 0; id < source->stacks.count; id++) {
        const StackNode *node = &source->stacks.nodes[id];
        if (!source->choices[id].kept) {
            continue;
        }
        if (id != ROOT_NODE &&
            !add_frame(forest, (Frame){node->function, node->depth - 1, node->calls,
                                       running_total_add(total, node->self_time)})) {
            return false;
        }
        if (source->choices[id].pruned_children && !add_pruned_frame(forest, source, id, total)) {
            return false;
        }
    }
    if (forest->frame_count > start) {
        forest->trees[forest->tree_count++] = (Tree){source->track, start, forest->frame_count};
        forest->estimated |= !source->track;
    }
    return true;
}

static bool fill_forest(Export *export, const StackSizes *sizes, Source *sources, size_t count,
                        Forest *forest) {
    const Profile *profile = export->profile;
    bool cut = false;
    for (size_t at = 0; at < count; at++) {
        const Track *track = at < profile->track_count ? &profile->tracks[at] : NULL;
        if (!build_source(profile, track, &sources[at])) {
            return false;
        }
        cut |= sources[at].stacks.cut;
    }
    if (sizes && !measure_stacks(export, sizes, sources, count)) {
        return false;
    }
    Ranked *order = calloc(count, sizeof *order);
    if (!order) {
        return false;
    }
    for (uint32_t at = 0; at < count; at++) {
        order[at] = (Ranked){0, sources[at].stacks.nodes[ROOT_NODE].total_time, at};
    }
    rank(order, count);
    bool ok = choose_nodes(export, sizes, sources, count);
    RunningTotal total = {0};
    for (size_t at = 0; ok && at < count; at++) {
        ok = add_tree(forest, &sources[order[at].id], &total);
    }
    free(order);
    if (forest->estimated) {
        buffer_append_string(&export->notes, "Stacks are estimated from a table of callers: some "
                                             "may never have happened.\n");
    }
    if (cut) {
        buffer_append_string(&export->notes, "Stacks were cut at the node budget.\n");
    }
    return ok;
}

bool forest_build(Export *export, const StackSizes *sizes, Forest *forest) {
    size_t count = export->profile->track_count + 1;
    Source *sources = calloc(count, sizeof *sources);
    forest->trees = calloc(count, sizeof *forest->trees);
    bool ok = sources && forest->trees && fill_forest(export, sizes, sources, count, forest);
    for (size_t at = 0; sources && at < count; at++) {
        stacks_free(&sources[at].stacks);
        free(sources[at].choices);
    }
    free(sources);
    return ok;
}

void forest_free(Forest *forest) {
    free(forest->frames);
    free(forest->trees);
}

Text frame_name(const Export *export, FunctionId function) {
    return function == PRUNED_FUNCTION ? text_of("(pruned)") : names_of(&export->names, function);
}

Text tree_name(Export *export, const Track *track) {
    const Profile *profile = export->profile;
    if (!track) {
        return text_of(profile->sampled ? "(stacks estimated from samples)" : "(estimated stacks)");
    }
    export_printable(export, profile_text(profile, track->process_name));
    buffer_append_string(&export->scratch, " / ");
    append_printable(&export->scratch, profile_text(profile, track->thread_name));
    return buffer_text(&export->scratch);
}
