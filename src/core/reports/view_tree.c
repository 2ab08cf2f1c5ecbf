/* The call tree, its hottest path, and the tree of awaits. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "analysis/await_tree.h"
#include "analysis/findings.h"
#include "analysis/fold.h"
#include "analysis/program.h"
#include "reports/cells.h"
#include "reports/views.h"

/* The most columns that guides take, and what they leave to figures and names on a terminal. */
enum { WIDEST_GUIDE = 120, NARROWEST_GUIDE = 8, BESIDE_GUIDE = 64 };
/* Of a path that is too long, one line in this many is from its start; the rest is its end. */
enum { PATH_HEAD_PART = 3 };

typedef struct {
    const ViewRequest *request;
    Sheet *sheet;
    bool of_awaits;
    Stacks stacks;
    unsigned char *folded; /* NULL if the tree is whole */
    AwaitTree awaits; /* by a node's `source` */
    bool *shown; /* by node */
    Buffer scratch;
    Buffer guide;
} TreeWriter;

static bool build_stacks(TreeWriter *writer) {
    const Report *report = writer->request->report;
    if (writer->of_awaits) {
        AwaitStacks built;
        bool ok =
            await_stacks_build(&report->profile, &report->names, writer->request->fold, &built);
        writer->stacks = built.stacks;
        writer->awaits = built.tree;
        writer->folded = built.folded;
        return ok;
    }
    if (!stacks_build(&report->profile, NULL, &writer->stacks)) {
        return false;
    }
    writer->folded = writer->request->fold ? stacks_fold(&writer->stacks, &report->names) : NULL;
    return writer->folded || !writer->request->fold;
}

static bool open_writer(TreeWriter *writer, const ColumnId *columns, const char *heading) {
    writer->sheet->sort = writer->of_awaits ? COLUMN_WAIT : COLUMN_CUMULATIVE;
    sheet_begin(writer->sheet, columns, heading);
    if (!build_stacks(writer)) {
        return false;
    }
    writer->shown = calloc(writer->stacks.count, sizeof *writer->shown);
    return writer->shown != NULL;
}

static void close_writer(TreeWriter *writer, bool ok) {
    writer->sheet->out.failed |= !ok;
    stacks_free(&writer->stacks);
    await_tree_free(&writer->awaits);
    free(writer->folded);
    free(writer->shown);
    sheet_release_scratch(writer->sheet, &writer->scratch);
    sheet_release_scratch(writer->sheet, &writer->guide);
}

static void add_node(TreeWriter *writer, const StackNode *node) {
    const Report *report = writer->request->report;
    SheetLine line = {.guide = buffer_text(&writer->guide)};
    line_set_function(&line, report, node->function, &writer->scratch);
    Figures figures = {.calls = node->calls,
                       .resumes = node->resumes,
                       .self_time = node->self_time,
                       .cumulative_time = node->total_time,
                       .wait_time = node->wait_time,
                       .blocked_time = node->blocked_time,
                       .cumulative_blocked_time = node->total_blocked_time};
    line_set_figures(&line, &figures);
    line_set_blocking(&line, report, &figures);
    if (writer->of_awaits) {
        double sum = writer->awaits.nodes[node->source].tally.summed_ticks;
        line.cells[COLUMN_WAIT_PER_CALL] =
            node->calls > 0 ? time_cell(sum / (double)node->calls) : (Cell){0};
    } else if (node->wait_time > 0) {
        /* Folding adds up paths whose waits may have overlapped. */
        const Row *row = table_find_row(&report->table, node->function);
        line.cells[COLUMN_WAIT] =
            time_cell(row ? fmin(node->wait_time, row->figures.wait_time) : 0);
    }
    line.cells[COLUMN_DEPTH] = count_cell(node->depth - 1);
    line.cells[COLUMN_CALLS].known &= report->calls >= 0 && node->function != CUT_FUNCTION;
    unsigned folded = writer->folded ? writer->folded[node->source] : 0;
    line.mark = folded & FOLDED_LIBRARY ? " [folded]" : folded ? " [recursive]" : NULL;
    sheet_add(writer->sheet, &line);
}

static bool is_heavy_enough(const TreeWriter *writer, const StackNode *node) {
    return node->total_time >=
           writer->request->least_share * writer->stacks.nodes[ROOT_NODE].total_time;
}

/* No node is heavier than its parent, and ties go to the earlier one, so parents are chosen too. */
static bool choose_heaviest(TreeWriter *writer, uint32_t *deepest) {
    const Stacks *stacks = &writer->stacks;
    Ranked *ranked = calloc(stacks->count, sizeof *ranked);
    if (!ranked) {
        return false;
    }
    size_t count = 0;
    for (NodeId id = ROOT_NODE + 1; id < stacks->count; id++) {
        if (is_heavy_enough(writer, &stacks->nodes[id])) {
            ranked[count++] = (Ranked){.value = stacks->nodes[id].total_time, .id = id};
        }
    }
    if (count > writer->request->limit) {
        rank(ranked, count);
        count = writer->request->limit;
    }
    for (size_t at = 0; at < count; at++) {
        uint32_t depth = stacks->nodes[ranked[at].id].depth;
        *deepest = depth > *deepest ? depth : *deepest;
        writer->shown[ranked[at].id] = true;
    }
    writer->sheet->left_out = stacks->count - 1 - count;
    free(ranked);
    return true;
}

static bool has_shown_sibling_below(const TreeWriter *writer, NodeId id) {
    const StackNode *nodes = writer->stacks.nodes;
    size_t next = id + nodes[id].subtree_size;
    return next < writer->stacks.count && nodes[next].parent == nodes[id].parent &&
           writer->shown[next];
}

typedef enum { STROKE_NONE, STROKE_PASSING, STROKE_LAST, STROKE_BRANCH, STROKE_GAP } Stroke;

static void append_stroke(TreeWriter *writer, Stroke stroke) {
    static const char *const STROKES[][2] = {{" ", " "},
                                             {"\xE2\x94\x82", "|"},
                                             {"\xE2\x94\x94", "`"},
                                             {"\xE2\x94\x9C", "+"},
                                             {"\xE2\x8B\xAE", ":"}};
    buffer_append_string(&writer->guide, STROKES[stroke][writer->sheet->style.ascii]);
}

/* Draws one stroke for each level, or the depth as a number where there is no room for that. */
static void draw_guide(TreeWriter *writer, NodeId id, uint32_t room, bool spaced) {
    const StackNode *nodes = writer->stacks.nodes;
    uint32_t levels = nodes[id].depth - 1;
    writer->guide.length = 0;
    if (levels > room) {
        buffer_format(&writer->guide, "%*" PRIu32 " ", (int)room, levels);
        return;
    }
    Stroke strokes[WIDEST_GUIDE];
    for (uint32_t level = levels; level-- > 0; id = nodes[id].parent) {
        bool more = has_shown_sibling_below(writer, id);
        strokes[level] = level + 1 == levels ? (more ? STROKE_BRANCH : STROKE_LAST)
                                             : (more ? STROKE_PASSING : STROKE_NONE);
    }
    for (uint32_t level = 0; level < levels; level++) {
        append_stroke(writer, strokes[level]);
        buffer_append_string(&writer->guide, spaced || level + 1 == levels ? " " : "");
    }
}

static uint32_t room_for_guides(size_t width) {
    if (width == 0 || width > BESIDE_GUIDE + WIDEST_GUIDE) {
        return WIDEST_GUIDE;
    }
    return width < BESIDE_GUIDE + NARROWEST_GUIDE ? NARROWEST_GUIDE
                                                  : (uint32_t)width - BESIDE_GUIDE;
}

static void write_tree(TreeWriter *writer, const ColumnId *columns, const char *heading) {
    uint32_t deepest = 0;
    uint32_t room = room_for_guides(writer->sheet->style.width);
    bool ok = open_writer(writer, columns, heading) && choose_heaviest(writer, &deepest);
    for (NodeId id = ROOT_NODE + 1; ok && id < writer->stacks.count; id++) {
        if (writer->shown[id]) {
            if (writer->sheet->style.format == SHEET_TEXT) {
                draw_guide(writer, id, room, 2 * deepest <= room);
            }
            add_node(writer, &writer->stacks.nodes[id]);
        }
    }
    close_writer(writer, ok);
}

void view_tree(const ViewRequest *request, Sheet *sheet) {
    static const ColumnId COLUMN_IDS[] = {
        COLUMN_DEPTH, COLUMN_FUNCTION, COLUMN_CUMULATIVE, COLUMN_CUMULATIVE_BLOCKED,
        COLUMN_SELF,  COLUMN_SELF_CPU, COLUMN_BLOCKED,    COLUMN_WAIT,
        COLUMN_CALLS, COLUMN_RESUMES,  COLUMN_ORIGIN,     COLUMN_FILE,
        COLUMN_LINE,  COLUMN_END};
    bool estimated = request->report->profile.stackless.row_count > 0;
    write_tree(&(TreeWriter){.request = request, .sheet = sheet}, COLUMN_IDS,
               estimated ? "estimated call tree" : "call tree");
}

void view_awaits(const ViewRequest *request, Sheet *sheet) {
    static const ColumnId COLUMN_IDS[] = {COLUMN_DEPTH,         COLUMN_FUNCTION, COLUMN_WAIT,
                                          COLUMN_WAIT_PER_CALL, COLUMN_CALLS,    COLUMN_ORIGIN,
                                          COLUMN_FILE,          COLUMN_LINE,     COLUMN_END};
    write_tree(&(TreeWriter){.request = request, .sheet = sheet, .of_awaits = true}, COLUMN_IDS,
               "coroutine, and what it awaited");
}

static NodeId child_for(const Stacks *stacks, NodeId parent, FunctionId function) {
    const StackNode *nodes = stacks->nodes;
    for (NodeId id = parent + 1; id < parent + nodes[parent].subtree_size;
         id += nodes[id].subtree_size) {
        if (nodes[id].function == function) {
            return id;
        }
    }
    return NO_NODE;
}

/* The node that shows `finding`: its path, less the calls that were folded. Uses `path` as room. */
static NodeId node_of_finding(const TreeWriter *writer, const Finding *finding, NodeId *path) {
    const Node *nodes = writer->request->report->profile.tracks[finding->track].nodes;
    size_t depth = 0;
    for (NodeId id = finding->node; id != ROOT_NODE; id = nodes[id].parent) {
        path[depth++] = id;
    }
    NodeId last = ROOT_NODE;
    while (depth--) {
        NodeId child = child_for(&writer->stacks, last, nodes[path[depth]].function);
        last = child == NO_NODE ? last : child;
    }
    return last;
}

/* A node's heaviest child is the next node. The path ends where a function spends more time in
 * itself than in any callee. */
static NodeId follow_heaviest(const TreeWriter *writer, NodeId last) {
    const StackNode *nodes = writer->stacks.nodes;
    while (nodes[last].subtree_size > 1 && is_heavy_enough(writer, &nodes[last + 1]) &&
           nodes[last + 1].total_time > nodes[last].self_time) {
        last++;
    }
    return last;
}

static bool only_leads_in(const TreeWriter *writer, NodeId id) {
    const Report *report = writer->request->report;
    FunctionId function = writer->stacks.nodes[id].function;
    return function != CUT_FUNCTION && !is_project_code(&report->names, function) &&
           program_is_launcher(report, function);
}

/* Returns the nodes of the path from its top, for the caller to free; NULL if memory runs out. */
static NodeId *find_hottest_path(const TreeWriter *writer, const Finding *first, size_t *length) {
    const Report *report = writer->request->report;
    size_t room = first ? report->profile.tracks[first->track].node_count : 0;
    NodeId *path = calloc(room + writer->stacks.count, sizeof *path);
    if (!path) {
        return NULL;
    }
    NodeId last = first ? node_of_finding(writer, first, path) : follow_heaviest(writer, ROOT_NODE);
    *length = writer->stacks.nodes[last].depth;
    for (size_t at = *length; at-- > 0; last = writer->stacks.nodes[last].parent) {
        path[at] = last;
    }
    while (*length > 1 && only_leads_in(writer, path[*length - 1]) &&
           writer->stacks.nodes[path[*length - 1]].subtree_size > 1) {
        --*length;
    }
    size_t start = 0;
    while (start + 1 < *length && only_leads_in(writer, path[start])) {
        start++;
    }
    *length -= start;
    memmove(path, path + start, *length * sizeof *path);
    return path;
}

void view_hottest_path(const ViewRequest *request, Sheet *sheet) {
    static const ColumnId COLUMN_IDS[] = {COLUMN_FUNCTION, COLUMN_CUMULATIVE, COLUMN_CALLS,
                                          COLUMN_END};
    /* Among threads, the heaviest turns can lead to a join or to an idle worker. */
    Findings findings = {0};
    bool ok =
        request->report->profile.track_count < 2 || findings_build(request->report, &findings);
    const Finding *first = findings.count ? &findings.items[0] : NULL;
    ViewRequest adapted = *request;
    adapted.fold &= !first || first->in_project;
    TreeWriter writer = {.request = &adapted, .sheet = sheet};
    ok = open_writer(&writer, COLUMN_IDS, "hottest call path") && ok;
    size_t length = 0;
    NodeId *path = ok ? find_hottest_path(&writer, first, &length) : NULL;
    size_t head = request->limit / PATH_HEAD_PART;
    sheet->left_out = length > request->limit ? length - request->limit : 0;
    for (size_t at = 0; at < length - sheet->left_out; at++) {
        writer.guide.length = 0;
        if (at) {
            buffer_format(&writer.guide, "%*s", (int)at - 1, "");
            append_stroke(&writer, at == head && sheet->left_out ? STROKE_GAP : STROKE_LAST);
            buffer_append_byte(&writer.guide, ' ');
        }
        add_node(&writer, &writer.stacks.nodes[path[at + (at < head ? 0 : sheet->left_out)]]);
    }
    close_writer(&writer, path != NULL);
    free(path);
}
