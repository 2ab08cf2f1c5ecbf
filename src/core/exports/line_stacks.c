#include "exports/line_stacks.h"

#include <stdlib.h>

/* Frames are numbered from one here, so that zero is the root. */
#define NO_FRAME_NUMBER UINT32_MAX

static bool index_frames(const Forest *forest, const Tree *tree, KeyMap *children) {
    uint32_t *parents = calloc((size_t)forest->height + 1, sizeof *parents); /* by depth */
    bool ok = parents != NULL;
    for (size_t at = tree->start; ok && at < tree->end; at++) {
        const Frame *frame = &forest->frames[at];
        uint32_t number = (uint32_t)(at - tree->start + 1);
        parents[frame->depth + 1] = number;
        ok = key_map_set(children, key_pair(parents[frame->depth], frame->function), number);
    }
    free(parents);
    return ok;
}

bool line_stacks_build(const Forest *forest, const Tree *tree, LineStacks *stacks) {
    if (!tree->track || tree->track->lines.count == 0) {
        return true;
    }
    const LineTree *lines = &tree->track->lines;
    KeyMap children = {0};
    uint32_t *numbers = calloc(lines->count, sizeof *numbers);
    stacks->frames = calloc(tree->end - tree->start, sizeof *stacks->frames);
    stacks->next = calloc(lines->count, sizeof *stacks->next);
    bool ok = numbers && stacks->frames && stacks->next && index_frames(forest, tree, &children);
    for (size_t id = ROOT_LINE_NODE + 1; ok && id < lines->count; id++) {
        const LineNode *node = &lines->nodes[id];
        double ticks = line_tally_corrected_ticks(&node->tally);
        numbers[id] =
            (uint32_t)key_map_get(&children, key_pair(numbers[node->parent], node->function));
        if (numbers[id] != NO_FRAME_NUMBER && ticks > 0) {
            FrameLines *frame = &stacks->frames[numbers[id] - 1];
            stacks->next[id] = frame->first;
            frame->first = (LineNodeId)id;
            frame->ticks += ticks;
            stacks->frames_in_stacks += forest->frames[tree->start + numbers[id] - 1].depth + 1;
        }
    }
    key_map_free(&children);
    free(numbers);
    return ok;
}

void line_stacks_free(LineStacks *stacks) {
    free(stacks->frames);
    free(stacks->next);
}
