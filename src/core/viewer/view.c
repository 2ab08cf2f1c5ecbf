#include "viewer/view.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/waits.h"
#include "model/derive.h"
#include "model/line_table.h"
#include "viewer/folds.h"
#include "viewer/numbers.h"
#include "viewer/paired_tree.h"

static void list_figures(Buffer *out, const Figures *figures, bool timed) {
    page_list_integer(out, figures->calls);
    page_list_integer(out, timed ? figures->primitive_calls : figures->calls);
    page_list_integer(out, figures->resumes);
    page_list_time(out, timed ? figures->self_time : NAN);
    page_list_time(out, timed ? figures->cumulative_time : NAN);
    page_list_time(out, figures->wait_time);
    page_list_time(out, figures->blocked_time);
    page_list_time(out, figures->cumulative_blocked_time);
}

static void write_table(Buffer *out, const Table *table, const FunctionId *rename) {
    buffer_append_string(out, "\"rows\":[");
    for (size_t at = 0; at < table->row_count; at++) {
        page_list_integer(out, rename[table->rows[at].function]);
        list_figures(out, &table->rows[at].figures, true);
    }
    buffer_append_string(out, "],\"edges\":[");
    for (size_t at = 0; at < table->edge_count; at++) {
        const Edge *edge = &table->edges[at];
        page_list_integer(out, rename[edge->caller]);
        page_list_integer(out, rename[edge->callee]);
        list_figures(out, &edge->figures, !edge->count_only);
    }
    buffer_append_string(out, "],\"time\":");
    page_append_time(out, table_total_time(table));
}

static bool write_lines(Buffer *out, const ViewSide *side, const Table *table) {
    LineTable lines = {0};
    bool ok = derive_lines(&side->part, NULL, table, &lines);
    buffer_format(out, "\"lineCoverage\":%d,\"linesCut\":%d,\"lines\":[", (int)lines.coverage,
                  lines.cut);
    for (size_t at = 0; ok && at < lines.count; at++) {
        const LineRow *row = &lines.rows[at];
        page_list_integer(out, side->rename[row->function]);
        page_list_integer(out, row->line);
        page_list_time(out, row->self_time + row->builtin_time);
        page_list_time(out, row->cumulative_time);
        page_list_integer(out, row->samples);
    }
    buffer_append_string(out, "],");
    line_table_free(&lines);
    return ok;
}

static bool write_side(Buffer *out, const ViewSide *side, const Table *table, const Stacks *stacks,
                       bool with_lines) {
    double removed = 0;
    for (size_t at = 0; at < side->part.track_count; at++) {
        removed += profile_removed_time(&side->part, &side->part.tracks[at]);
    }
    page_separate(out);
    buffer_format(out,
                  "{\"estimated\":%d,\"cut\":%d,\"blocking\":%d,\"removed\":", stacks->estimated,
                  stacks->cut, waits_are_measured(&side->part));
    page_append_time(out, removed);
    buffer_append_byte(out, ',');
    bool ok = !with_lines || write_lines(out, side, table);
    write_table(out, table, side->rename);
    buffer_append_byte(out, '}');
    return ok;
}

static void write_nodes(Buffer *out, const PairedTree *tree, int side_count) {
    buffer_format(out, "\"pruned\":%zu,\"nodes\":[", tree->pruned);
    for (size_t id = ROOT_NODE + 1; id < tree->paths.node_count; id++) {
        const Node *node = &tree->paths.nodes[id];
        page_list_integer(out, (int64_t)(id - node->parent));
        page_list_integer(out, (int32_t)node->function);
        page_list_integer(out, tree->tallies[id].fold);
        for (int side = 0; side < side_count; side++) {
            const Tally *tally = &tree->tallies[id].sides[side];
            page_list_integer(out, tally->calls);
            page_list_integer(out, tally->resumes);
            page_list_time(out, tally->self_ticks);
            page_list_time(out, tally->wait_ticks);
            page_list_time(out, tally->blocked_ticks);
        }
    }
    buffer_append_byte(out, ']');
}

/* cProfile starts a script with `exec` and we do not, which must not part the two sides' stacks. */
static FunctionId find_exec(const Functions *functions) {
    for (FunctionId id = 0; id < functions->count; id++) {
        if (text_equals(function_name(functions, id), text_of("<built-in method builtins.exec>"))) {
            return id;
        }
    }
    return NO_FUNCTION;
}

static bool add_stacks(PairedTree *tree, int at, const ViewSide *side, FunctionId launcher,
                       const Stacks *stacks) {
    unsigned char *folds = folds_find(stacks, side->names);
    bool ok = folds && paired_tree_add(tree, at, stacks, folds, side->rename, launcher);
    free(folds);
    return ok;
}

bool view_write(Buffer *out, const ViewSide *sides, int side_count, size_t most_nodes,
                double *longest_times) {
    PairedTree tree;
    bool ok = paired_tree_init(&tree);
    buffer_append_string(out, "{\"sides\":[");
    for (int at = 0; ok && at < side_count; at++) {
        const ViewSide *side = &sides[at];
        FunctionId launcher = side_count > 1 ? find_exec(&side->part.functions) : NO_FUNCTION;
        Table table = {0};
        Stacks stacks = {0};
        ok = derive_table(&side->part, NULL, TABLE_BY_FUNCTION, &table) &&
             stacks_build(&side->part, NULL, &stacks) &&
             write_side(out, side, &table, &stacks, at == NEW_SIDE) &&
             add_stacks(&tree, at, side, launcher, &stacks);
        for (size_t row = 0; at == NEW_SIDE && row < table.row_count; row++) {
            double *longest = &longest_times[side->rename[table.rows[row].function]];
            *longest = fmax(*longest, fmax(0, table.rows[row].figures.cumulative_time));
        }
        table_free(&table);
        stacks_free(&stacks);
    }
    buffer_append_string(out, "],");
    ok = ok && paired_tree_prune(&tree, most_nodes);
    if (ok) {
        write_nodes(out, &tree, side_count);
    }
    buffer_append_byte(out, '}');
    paired_tree_free(&tree);
    return ok && !out->failed;
}
