/* The line samples of each track. */
#include <math.h>

#include "files/parts.h"
#include "model/line_table.h"

static void write_tree(PartWriter *writer, const LineTree *tree) {
    Buffer *out = writer->out;
    buffer_append_varint(out, tree->coverage);
    if (tree->coverage == LINES_NOT_SAMPLED) {
        return;
    }
    buffer_append_varint(out, tree->count ? tree->count - 1 : 0);
    for (size_t id = ROOT_LINE_NODE + 1; id < tree->count; id++) {
        const LineNode *node = &tree->nodes[id];
        buffer_append_varint(out, id - node->parent);
        write_function(writer, node->function);
        buffer_append_varint(out, node->line);
        write_signed(out, node->tally.samples);
        write_amount(out, node->tally.ticks);
        write_amount(out, fmin(node->tally.overhead_ticks, node->tally.ticks));
    }
}

static void read_node(PartReader *reader, LineTree *tree, size_t id) {
    Scanner *scanner = reader->scanner;
    size_t parent = id - read_below(scanner, id + 1);
    FunctionId function = read_function(reader, STORED_CUT_FUNCTION);
    uint32_t line = read_below(scanner, (size_t)INT32_MAX + 1);
    LineTally tally = {.samples = read_signed(scanner)};
    tally.ticks = read_amount(scanner);
    tally.overhead_ticks = read_amount(scanner);
    if (!expect(scanner, parent < id, "a line with no place in the tree") ||
        !expect(scanner, tally.overhead_ticks >= 0 && tally.overhead_ticks <= tally.ticks,
                "a line with a negative time")) {
        return;
    }
    LineNodeId added = line_tree_child(tree, (LineNodeId)parent, function, line);
    if (allocated(scanner, added != NO_LINE_NODE) &&
        expect(scanner, added == id, "the same stack of lines twice")) {
        tree->nodes[id].tally = tally;
    }
}

static void read_tree(PartReader *reader, LineTree *tree) {
    Scanner *scanner = reader->scanner;
    tree->coverage = (LineCoverage)read_below(scanner, LINE_COVERAGE_KINDS);
    if (tree->coverage == LINES_NOT_SAMPLED) {
        return;
    }
    size_t id = ROOT_LINE_NODE;
    for (uint64_t left = scan_varint(scanner); more(scanner, &left);) {
        read_node(reader, tree, ++id);
    }
}

void write_lines_part(PartWriter *writer) {
    if (profile_line_coverage(writer->profile, NULL) == LINES_NOT_SAMPLED) {
        return;
    }
    for (size_t at = 0; at < writer->profile->track_count; at++) {
        write_tree(writer, &writer->profile->tracks[at].lines);
    }
}

void read_lines_part(PartReader *reader) {
    for (size_t at = 0; at < reader->profile->track_count; at++) {
        read_tree(reader, &reader->profile->tracks[at].lines);
    }
}
