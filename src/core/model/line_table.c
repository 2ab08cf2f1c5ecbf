#include "model/line_table.h"

#include <math.h>
#include <stdlib.h>

#include "base/array.h"

/* Sampled ticks, split by whether the innermost frame was of the same function or of another. */
typedef struct {
    double inside;
    double outside;
    uint32_t activations; /* on the path that is being walked */
} Split;

typedef struct {
    LineNodeId first_child;
    LineNodeId next_sibling;
    size_t row;
    double inside_before; /* its function's, when the walk came to it */
    double ticks; /* of its subtree */
    int64_t samples;
} Visit;

/* Until the rows are fitted, their times are sampled ticks. */
typedef struct {
    const Profile *profile;
    LineTable *table;
    KeyMap row_index;
    Split *by_row;
    size_t by_row_capacity;
    Split *by_function;
} Builder;

#define NO_ROW SIZE_MAX

static bool has_lines(const Profile *profile, FunctionId function) {
    return function < CUT_FUNCTION && !function_is_builtin(&profile->functions, function);
}

/* Returns NO_ROW when memory runs out. */
static size_t find_row(Builder *builder, const LineNode *node) {
    LineTable *table = builder->table;
    uint64_t key = key_pair(node->function, node->line);
    uint64_t row = key_map_get(&builder->row_index, key);
    if (row != KEY_MAP_ABSENT) {
        return (size_t)row;
    }
    if (!ARRAY_RESERVE(table->rows, table->capacity, table->count + 1) ||
        !ARRAY_RESERVE(builder->by_row, builder->by_row_capacity, table->count + 1) ||
        !key_map_set(&builder->row_index, key, table->count)) {
        return NO_ROW;
    }
    table->rows[table->count] = (LineRow){.function = node->function, .line = node->line};
    builder->by_row[table->count] = (Split){0};
    return table->count++;
}

/* Links the children and sums the subtrees. Returns NULL when memory runs out. */
static Visit *prepare_visits(Builder *builder, const LineTree *tree) {
    Visit *visits = calloc(tree->count, sizeof *visits);
    for (size_t id = tree->count - 1; visits && id > ROOT_LINE_NODE; id--) {
        const LineNode *node = &tree->nodes[id];
        Visit *visit = &visits[id];
        Visit *parent = &visits[node->parent];
        visit->row = NO_ROW;
        visit->ticks += line_tally_corrected_ticks(&node->tally);
        visit->samples = count_add(visit->samples, node->tally.samples);
        parent->ticks += visit->ticks;
        parent->samples = count_add(parent->samples, visit->samples);
        visit->next_sibling = parent->first_child;
        parent->first_child = (LineNodeId)id;
        builder->table->cut |= node->function == CUT_FUNCTION;
    }
    return visits;
}

static bool enter(Builder *builder, const LineTree *tree, Visit *visits, LineNodeId id) {
    const LineNode *node = &tree->nodes[id];
    Visit *visit = &visits[id];
    double ticks = line_tally_corrected_ticks(&node->tally);
    if (!has_lines(builder->profile, node->function)) {
        size_t row = node->parent == ROOT_LINE_NODE ? NO_ROW : visits[node->parent].row;
        if (node->function != CUT_FUNCTION && row != NO_ROW) {
            builder->table->rows[row].builtin_time += ticks;
        }
        return true;
    }
    visit->row = find_row(builder, node);
    if (visit->row == NO_ROW) {
        return false;
    }
    Split *function = &builder->by_function[node->function];
    visit->inside_before = function->inside;
    function->inside += ticks;
    function->activations++;
    builder->by_row[visit->row].activations++;
    builder->table->rows[visit->row].self_time += ticks;
    return true;
}

static void leave(Builder *builder, const LineNode *node, const Visit *visit) {
    if (visit->row == NO_ROW) {
        return;
    }
    Split *function = &builder->by_function[node->function];
    Split *line = &builder->by_row[visit->row];
    double inside = function->inside - visit->inside_before;
    /* A difference of sums may be left with only the error of their rounding. */
    double outside = visit->ticks - inside > function->inside * 1e-9 ? visit->ticks - inside : 0;
    if (--function->activations == 0) {
        function->outside += outside;
    }
    if (--line->activations == 0) {
        LineRow *row = &builder->table->rows[visit->row];
        line->inside += inside;
        line->outside += outside;
        row->samples = count_add(row->samples, visit->samples);
    }
}

static bool add_tree(Builder *builder, const LineTree *tree) {
    Visit *visits = prepare_visits(builder, tree);
    bool ok = visits != NULL;
    for (LineNodeId id = ok ? visits[ROOT_LINE_NODE].first_child : ROOT_LINE_NODE; id;) {
        ok = enter(builder, tree, visits, id);
        if (!ok) {
            break;
        }
        LineNodeId next = visits[id].first_child;
        for (; !next && id != ROOT_LINE_NODE; id = tree->nodes[id].parent) {
            leave(builder, &tree->nodes[id], &visits[id]);
            next = visits[id].next_sibling;
        }
        id = next;
    }
    free(visits);
    return ok;
}

static double share_of(double seconds, double part, double whole) {
    return whole > 0 && seconds > 0 ? seconds * fmin(1, part / whole) : 0;
}

static Figures exact_figures(const Table *exact, FunctionId function) {
    const Row *row = table_find_row(exact, function);
    return row ? row->figures : (Figures){0};
}

static void fit_rows(const Builder *builder, const Table *exact) {
    for (size_t at = 0; at < builder->table->count; at++) {
        LineRow *row = &builder->table->rows[at];
        const Split *line = &builder->by_row[at];
        const Split *function = &builder->by_function[row->function];
        Figures figures = exact_figures(exact, row->function);
        double in_callees = figures.cumulative_time - figures.self_time;
        row->self_time = share_of(figures.self_time, row->self_time, function->inside);
        row->builtin_time = share_of(in_callees, row->builtin_time, function->outside);
        row->cumulative_time = share_of(figures.self_time, line->inside, function->inside) +
                               share_of(in_callees, line->outside, function->outside);
    }
}

static int compare_rows(const void *left, const void *right) {
    const LineRow *one = left;
    const LineRow *other = right;
    uint64_t one_key = key_pair(one->function, one->line);
    uint64_t other_key = key_pair(other->function, other->line);
    return (one_key > other_key) - (one_key < other_key);
}

static void finish(Builder *builder) {
    if (builder->table->count) {
        qsort(builder->table->rows, builder->table->count, sizeof(LineRow), compare_rows);
    }
    key_map_free(&builder->row_index);
    free(builder->by_row);
    free(builder->by_function);
}

bool derive_lines(const Profile *profile, const Track *track, const Table *exact,
                  LineTable *table) {
    table->coverage = profile_line_coverage(profile, track);
    if (table->coverage == LINES_NOT_SAMPLED) {
        return true;
    }
    Builder builder = {.profile = profile,
                       .table = table,
                       .by_function = calloc(profile->functions.count + 1, sizeof(Split))};
    bool ok = builder.by_function != NULL;
    for (size_t at = 0; ok && at < (track ? 1 : profile->track_count); at++) {
        const LineTree *tree = track ? &track->lines : &profile->tracks[at].lines;
        ok = tree->count == 0 || add_tree(&builder, tree);
    }
    if (ok && builder.by_row) {
        fit_rows(&builder, exact);
    }
    finish(&builder);
    return ok;
}

/* Adds the callee's sampled ticks to `*total`. */
static bool add_calls_of(Builder *builder, const LineTree *tree, FunctionId callee,
                         const bool *eligible, double *total) {
    Visit *visits = prepare_visits(builder, tree);
    /* By node: the nearest eligible frame at or above it, or NO_LINE_NODE inside the callee. */
    LineNodeId *callers = calloc(tree->count, sizeof *callers);
    bool ok = visits && callers;
    for (size_t id = ROOT_LINE_NODE + 1; ok && id < tree->count; id++) {
        FunctionId function = tree->nodes[id].function;
        LineNodeId caller = callers[tree->nodes[id].parent];
        if (caller == NO_LINE_NODE || function == callee) {
            callers[id] = NO_LINE_NODE;
        } else if (function == CUT_FUNCTION) {
            callers[id] = ROOT_LINE_NODE;
        } else {
            bool counts =
                has_lines(builder->profile, function) && (!eligible || eligible[function]);
            callers[id] = counts ? (LineNodeId)id : caller;
        }
        if (caller == NO_LINE_NODE || function != callee) {
            continue;
        }
        *total += visits[id].ticks;
        if (caller != ROOT_LINE_NODE) {
            size_t at = find_row(builder, &tree->nodes[caller]);
            ok = at != NO_ROW;
            if (ok) {
                LineRow *row = &builder->table->rows[at];
                row->cumulative_time += visits[id].ticks;
                row->samples = count_add(row->samples, visits[id].samples);
            }
        }
    }
    free(visits);
    free(callers);
    return ok;
}

bool derive_lines_to(const Profile *profile, const Track *track, const Table *exact,
                     FunctionId callee, const bool *eligible, LineTable *table) {
    table->coverage = profile_line_coverage(profile, track);
    Builder builder = {.profile = profile, .table = table};
    double total = 0;
    bool ok = true;
    for (size_t at = 0; ok && at < (track ? 1 : profile->track_count); at++) {
        const LineTree *tree = track ? &track->lines : &profile->tracks[at].lines;
        ok = tree->count == 0 || add_calls_of(&builder, tree, callee, eligible, &total);
    }
    double seconds = exact_figures(exact, callee).cumulative_time;
    for (size_t at = 0; at < table->count; at++) {
        table->rows[at].cumulative_time = share_of(seconds, table->rows[at].cumulative_time, total);
    }
    finish(&builder);
    return ok;
}

const LineRow *line_table_rows(const LineTable *table, FunctionId function, size_t *count) {
    size_t first = 0;
    for (size_t end = table->count; first < end;) {
        size_t middle = first + (end - first) / 2;
        if (table->rows[middle].function < function) {
            first = middle + 1;
        } else {
            end = middle;
        }
    }
    *count = 0;
    while (first + *count < table->count && table->rows[first + *count].function == function) {
        ++*count;
    }
    return *count ? &table->rows[first] : NULL;
}

void line_table_free(LineTable *table) {
    free(table->rows);
    *table = (LineTable){0};
}

LineCoverage profile_line_coverage(const Profile *profile, const Track *track) {
    if (track) {
        return track->lines.coverage;
    }
    LineCoverage coverage = profile->track_count && profile->stackless.row_count == 0
                                ? profile->tracks[0].lines.coverage
                                : LINES_NOT_SAMPLED;
    for (size_t at = 0; at < profile->track_count; at++) {
        coverage = line_coverage_of_both(coverage, profile->tracks[at].lines.coverage);
    }
    return coverage;
}
