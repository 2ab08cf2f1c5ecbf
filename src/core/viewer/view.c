#include "viewer/view.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/fold.h"
#include "base/escape.h"
#include "model/derive.h"
#include "viewer/paired_tree.h"

/* A page has a million numbers, and printf would take most of its time. */
static void append_integer(Buffer *out, int64_t value) {
    char digits[20];
    size_t start = sizeof digits;
    uint64_t rest = value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
    do {
        digits[--start] = (char)('0' + rest % 10);
        rest /= 10;
    } while (rest);
    if (value < 0) {
        digits[--start] = '-';
    }
    buffer_append(out, digits + start, sizeof digits - start);
}

void view_append_time(Buffer *out, double seconds) {
    double nanoseconds = seconds / NANOSECOND;
    if (fabs(nanoseconds) < 1e18) {
        append_integer(out, llround(nanoseconds));
    } else {
        append_json_number(out, nanoseconds);
    }
}

static void separate(Buffer *out) {
    if (out->length && out->bytes[out->length - 1] != '[') {
        buffer_append_byte(out, ',');
    }
}

static void list_integer(Buffer *out, int64_t value) {
    separate(out);
    append_integer(out, value);
}

static void list_time(Buffer *out, double seconds) {
    separate(out);
    view_append_time(out, seconds);
}

static void list_figures(Buffer *out, const Figures *figures, bool timed) {
    list_integer(out, figures->calls);
    list_integer(out, timed ? figures->primitive_calls : figures->calls);
    list_integer(out, figures->resumes);
    list_time(out, timed ? figures->self_time : NAN);
    list_time(out, timed ? figures->cumulative_time : NAN);
    list_time(out, figures->wait_time);
}

static void write_table(Buffer *out, const Table *table, const FunctionId *rename) {
    buffer_append_string(out, "\"rows\":[");
    for (size_t at = 0; at < table->row_count; at++) {
        list_integer(out, rename[table->rows[at].function]);
        list_figures(out, &table->rows[at].figures, true);
    }
    buffer_append_string(out, "],\"edges\":[");
    for (size_t at = 0; at < table->edge_count; at++) {
        const Edge *edge = &table->edges[at];
        list_integer(out, rename[edge->caller]);
        list_integer(out, rename[edge->callee]);
        list_figures(out, &edge->figures, !edge->count_only);
    }
    buffer_append_string(out, "],\"time\":");
    view_append_time(out, table_total_time(table));
}

static void write_side(Buffer *out, const ViewSide *side, const Table *table,
                       const Stacks *stacks) {
    double removed = 0;
    for (size_t at = 0; at < side->part.track_count; at++) {
        removed += profile_removed_time(&side->part, &side->part.tracks[at]);
    }
    separate(out);
    buffer_format(out, "{\"estimated\":%d,\"cut\":%d,\"removed\":", stacks->estimated, stacks->cut);
    view_append_time(out, removed);
    buffer_append_byte(out, ',');
    write_table(out, table, side->rename);
    buffer_append_byte(out, '}');
}

static void write_nodes(Buffer *out, const PairedTree *tree, int side_count) {
    buffer_format(out, "\"pruned\":%zu,\"nodes\":[", tree->pruned);
    for (size_t id = ROOT_NODE + 1; id < tree->paths.node_count; id++) {
        const Node *node = &tree->paths.nodes[id];
        list_integer(out, (int64_t)(id - node->parent));
        list_integer(out, (int32_t)node->function);
        for (int side = 0; side < side_count; side++) {
            const Tally *tally = &tree->tallies[id].sides[side];
            list_integer(out, tally->calls);
            list_integer(out, tally->resumes);
            list_time(out, tally->self_ticks);
            list_time(out, tally->wait_ticks);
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

typedef struct {
    PairedTree whole;
    PairedTree folded;
    bool differ;
} Trees;

/* Leaves `stacks` folded. */
static bool add_stacks(Trees *trees, int at, const ViewSide *side, FunctionId launcher,
                       Stacks *stacks) {
    size_t count = stacks->count;
    if (!paired_tree_add(&trees->whole, at, stacks, side->rename, launcher)) {
        return false;
    }
    unsigned char *flags = stacks_fold(stacks, side->names);
    bool ok = flags && paired_tree_add(&trees->folded, at, stacks, side->rename, launcher);
    trees->differ |= stacks->count != count;
    free(flags);
    return ok;
}

static bool write_trees(Buffer *out, Trees *trees, int side_count, size_t most_nodes) {
    if (!paired_tree_prune(&trees->whole, most_nodes) ||
        (trees->differ && !paired_tree_prune(&trees->folded, most_nodes))) {
        return false;
    }
    write_nodes(out, &trees->whole, side_count);
    if (trees->differ) {
        buffer_append_string(out, ",\"folded\":{");
        write_nodes(out, &trees->folded, side_count);
        buffer_append_byte(out, '}');
    } else {
        buffer_append_string(out, ",\"folded\":null");
    }
    return true;
}

bool view_write(Buffer *out, const ViewSide *sides, int side_count, size_t most_nodes,
                double *longest_times) {
    Trees trees = {0};
    bool ok = paired_tree_init(&trees.whole) && paired_tree_init(&trees.folded);
    buffer_append_string(out, "{\"sides\":[");
    for (int at = 0; ok && at < side_count; at++) {
        const ViewSide *side = &sides[at];
        FunctionId launcher = side_count > 1 ? find_exec(&side->part.functions) : NO_FUNCTION;
        Table table = {0};
        Stacks stacks = {0};
        ok = derive_table(&side->part, NULL, TABLE_BY_FUNCTION, &table) &&
             stacks_build(&side->part, NULL, &stacks);
        write_side(out, side, &table, &stacks);
        ok = ok && add_stacks(&trees, at, side, launcher, &stacks);
        for (size_t row = 0; at == NEW_SIDE && row < table.row_count; row++) {
            double *longest = &longest_times[side->rename[table.rows[row].function]];
            *longest = fmax(*longest, fmax(0, table.rows[row].figures.cumulative_time));
        }
        table_free(&table);
        stacks_free(&stacks);
    }
    buffer_append_string(out, "],");
    ok = ok && write_trees(out, &trees, side_count, most_nodes);
    buffer_append_byte(out, '}');
    paired_tree_free(&trees.whole);
    paired_tree_free(&trees.folded);
    return ok && !out->failed;
}
