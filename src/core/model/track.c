#include "model/track.h"

#include <stdlib.h>

#include "base/array.h"
#include "model/table.h"

bool track_init(Track *track) {
    *track = (Track){.process_name = NO_STRING, .thread_name = NO_STRING, .cpu_time = -1};
    return track_append_node(track, NO_NODE, NO_FUNCTION) == ROOT_NODE;
}

void track_free(Track *track) {
    free(track->nodes);
    key_map_free(&track->child_index);
    free(track->cut_calls);
    line_tree_free(&track->lines);
    awaits_free(&track->awaits);
    free(track->events);
    *track = (Track){0};
}

NodeId track_append_node(Track *track, NodeId parent, FunctionId function) {
    if (track->node_count >= NO_NODE ||
        !ARRAY_RESERVE(track->nodes, track->node_capacity, track->node_count + 1)) {
        return NO_NODE;
    }
    track->nodes[track->node_count] = (Node){.function = function, .parent = parent};
    return (NodeId)track->node_count++;
}

/* The index holds the first `child_index.count` nodes, the root included. */
static bool index_new_nodes(Track *track) {
    for (size_t id = track->child_index.count; id < track->node_count; id++) {
        const Node *node = &track->nodes[id];
        if (!key_map_set(&track->child_index, key_pair(node->parent, node->function), id)) {
            return false;
        }
    }
    return true;
}

NodeId track_child(Track *track, NodeId parent, FunctionId function) {
    if (!index_new_nodes(track)) {
        return NO_NODE;
    }
    NodeId child = (NodeId)key_map_get(&track->child_index, key_pair(parent, function));
    return child != NO_NODE ? child : track_append_node(track, parent, function);
}

bool track_append_cut_calls(Track *track, CutCalls calls) {
    if (!ARRAY_RESERVE(track->cut_calls, track->cut_capacity, track->cut_count + 1)) {
        return false;
    }
    track->cut_calls[track->cut_count++] = calls;
    return true;
}

bool track_append_event(Track *track, TimelineEvent event) {
    if (!ARRAY_RESERVE(track->events, track->event_capacity, track->event_count + 1)) {
        return false;
    }
    track->events[track->event_count++] = event;
    return true;
}

void tally_add(Tally *tally, const Tally *other) {
    tally->calls = count_add(tally->calls, other->calls);
    tally->resumes = count_add(tally->resumes, other->resumes);
    tally->self_ticks += other->self_ticks;
    tally->overhead_ticks += other->overhead_ticks;
    tally->wait_ticks += other->wait_ticks;
    tally->blocked_ticks += other->blocked_ticks;
}
