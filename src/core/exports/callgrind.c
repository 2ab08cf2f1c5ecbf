/* The callgrind format, for KCachegrind and callgrind_annotate.
 *
 * Readers add up the calls into a function to get its inclusive cost. So that this sum is the
 * cumulative time, a call costs nothing while its callee is already on the stack, and a made-up
 * function calls whatever stands at the bottom of a stack. */
#include <inttypes.h>
#include <stdlib.h>

#include "analysis/stacks.h"
#include "base/escape.h"
#include "exports/call_lines.h"
#include "exports/export.h"
#include "model/adjacency.h"
#include "model/ancestry.h"
#include "model/derive.h"
#include "model/line_table.h"

/* A double holds such counts exactly. */
#define MOST_CALLS_SHARED_OUT (INT64_C(1) << 53)

/* What is kept for each function. */
typedef struct {
    uint32_t activations; /* during the walk of a tree */
    double table_time; /* of the edges into it that came without stacks */
    double written_time; /* of the calls into it so far */
    int64_t written_calls;
    bool named;
} Entry;

typedef struct {
    Export *export;
    Table table;
    double *costs; /* by edge */
    Adjacency callees;
    LineTable lines;
    CallLines call_lines;
    Entry *entries;
    bool *named_files; /* by StringId */
} Callgrind;

static void add_cost(Callgrind *callgrind, FunctionId caller, FunctionId callee, double time) {
    const Edge *edge = table_find_edge(&callgrind->table, caller, callee);
    if (edge) {
        callgrind->costs[edge - callgrind->table.edges] += time;
    }
}

static void add_tree_costs(Callgrind *callgrind, const Stacks *stacks) {
    const StackNode *nodes = stacks->nodes;
    NodeId open = ROOT_NODE;
    for (NodeId id = 1; id <= stacks->count; id++) {
        NodeId parent = id < stacks->count ? nodes[id].parent : ROOT_NODE;
        for (; open != parent; open = nodes[open].parent) {
            callgrind->entries[nodes[open].function].activations--;
        }
        if (id < stacks->count && nodes[id].function != CUT_FUNCTION) {
            open = id;
            if (callgrind->entries[nodes[id].function].activations++ == 0) {
                add_cost(callgrind, nodes[parent].function, nodes[id].function,
                         nodes[id].total_time);
            }
        }
    }
}

static bool add_track_costs(Callgrind *callgrind, const Track *track) {
    const Profile *profile = callgrind->export->profile;
    Stacks stacks = {0};
    bool ok = stacks_build(profile, track, &stacks);
    if (ok) {
        add_tree_costs(callgrind, &stacks);
    }
    stacks_free(&stacks);
    for (size_t at = 0; at < track->cut_count; at++) {
        const CutCalls *cut = &track->cut_calls[at];
        if (cut->outermost & OUTERMOST_FUNCTION) {
            add_cost(callgrind, cut->caller, cut->callee,
                     (cut->total_ticks - cut->total_overhead_ticks) * profile->seconds_per_tick);
        }
    }
    return ok;
}

/* A table cannot tell which calls were nested in a cycle, so all shrink alike until they fit. */
static void add_stackless_costs(Callgrind *callgrind) {
    const Table *table = &callgrind->export->profile->stackless;
    for (size_t at = 0; at < table->edge_count; at++) {
        const Edge *edge = &table->edges[at];
        if (edge->caller != edge->callee) {
            callgrind->entries[edge->callee].table_time += edge_time(table, edge);
        }
    }
    bool estimated = false;
    for (size_t at = 0; at < table->edge_count; at++) {
        const Edge *edge = &table->edges[at];
        const Row *callee = table_find_row(table, edge->callee);
        double claimed = callgrind->entries[edge->callee].table_time;
        if (callee && edge->caller != edge->callee && claimed > 0) {
            double scale = callee->figures.cumulative_time / claimed;
            add_cost(callgrind, edge->caller, edge->callee,
                     edge_time(table, edge) * (scale < 1 ? scale : 1));
            estimated |= edge->count_only || scale < 0.999;
        }
    }
    if (estimated) {
        buffer_append_string(&callgrind->export->notes,
                             "The split of a function's time among its callers is estimated.\n");
    }
}

/* Writes "key=(number)", and the name too the first time. */
static void write_name(Buffer *out, const char *key, uint32_t id, bool *named, Text name) {
    buffer_format(out, "%s=(%" PRIu64 ")", key, (uint64_t)id + 1);
    if (!*named) {
        *named = true;
        buffer_append_byte(out, ' ');
        append_printable(out, name.length ? name : text_of("???"));
    }
    buffer_append_byte(out, '\n');
}

static void write_function(Callgrind *callgrind, const char *file_key, const char *name_key,
                           FunctionId id) {
    Export *export = callgrind->export;
    StringId file = export->profile->functions.items[id].file;
    write_name(&export->out, file_key, file, &callgrind->named_files[file],
               profile_text(export->profile, file));
    write_name(&export->out, name_key, id, &callgrind->entries[id].named,
               names_of(&export->names, id));
}

static void write_call(Callgrind *callgrind, int32_t line, FunctionId callee, int64_t calls,
                       double time) {
    Export *export = callgrind->export;
    write_function(callgrind, "cfl", "cfn", callee);
    /* After a count of zero, readers would take the cost for the caller's own. */
    buffer_format(&export->out, "calls=%" PRId64 " %" PRId32 "\n%" PRId32 " %" PRId64 "\n",
                  calls > 0 ? calls : 1, function_line(&export->profile->functions, callee), line,
                  whole_nanoseconds(time));
    Entry *entry = &callgrind->entries[callee];
    entry->written_calls = count_add(entry->written_calls, calls);
    entry->written_time += time;
}

/* A generator that is only resumed from here still needs a call to carry its cost. */
static int64_t entries_of(const Figures *figures) {
    return count_add(figures->calls, figures->resumes);
}

/* Time that no sample met is on `first_line`. */
static void write_self_time(Callgrind *callgrind, const Row *row, int32_t first_line,
                            RunningTotal *total) {
    Buffer *out = &callgrind->export->out;
    size_t count = 0;
    const LineRow *lines = row ? line_table_rows(&callgrind->lines, row->function, &count) : NULL;
    bool divided = false;
    for (size_t at = 0; at < count; at++) {
        if (lines[at].self_time > 0) {
            buffer_format(out, "%" PRIu32 " %" PRId64 "\n", lines[at].line,
                          running_total_add(total, lines[at].self_time));
            divided = true;
        }
    }
    if (!divided) {
        buffer_format(out, "%" PRId32 " %" PRId64 "\n", first_line,
                      running_total_add(total, row ? row->figures.self_time : 0));
    }
}

/* The format wants a count for each line, so the calls are shared out as the time is. */
static void write_edge(Callgrind *callgrind, const Edge *edge, int32_t first_line) {
    double time = callgrind->costs[edge - callgrind->table.edges];
    int64_t calls = entries_of(&edge->figures);
    size_t count;
    const CallLine *lines =
        call_lines_of(&callgrind->call_lines, edge->caller, edge->callee, &count);
    if (count == 0 || calls < (int64_t)count || calls > MOST_CALLS_SHARED_OUT) {
        write_call(callgrind, first_line, edge->callee, calls, time);
        return;
    }
    double ticks = 0;
    for (size_t at = 0; at < count; at++) {
        ticks += lines[at].ticks;
    }
    double spare_calls = (double)(calls - (int64_t)count);
    double ticks_so_far = 0;
    int64_t given = 0;
    for (size_t at = 0; at < count; at++) {
        ticks_so_far += lines[at].ticks;
        int64_t due = (int64_t)(spare_calls * (ticks_so_far / ticks)) + (int64_t)at + 1;
        write_call(callgrind, (int32_t)lines[at].line, edge->callee, due - given,
                   time * (lines[at].ticks / ticks));
        given = due;
    }
}

static void write_caller(Callgrind *callgrind, FunctionId id, RunningTotal *total) {
    const Row *row = table_find_row(&callgrind->table, id);
    const size_t *edges = &callgrind->callees.starts[id];
    if (!row && edges[0] == edges[1]) {
        return;
    }
    Buffer *out = &callgrind->export->out;
    int32_t line = function_line(&callgrind->export->profile->functions, id);
    buffer_append_byte(out, '\n');
    write_function(callgrind, "fl", "fn", id);
    write_self_time(callgrind, row, line, total);
    for (size_t at = edges[0]; at < edges[1]; at++) {
        write_edge(callgrind, callgrind->callees.edges[at], line);
    }
}

static void write_root(Callgrind *callgrind) {
    buffer_append_string(&callgrind->export->out, "\nfl=~\nfn=[all]\n0 0\n");
    for (size_t at = 0; at < callgrind->table.row_count; at++) {
        const Row *row = &callgrind->table.rows[at];
        const Entry *entry = &callgrind->entries[row->function];
        int64_t calls = (int64_t)((uint64_t)entries_of(&row->figures) - entry->written_calls);
        double time = row->figures.cumulative_time - entry->written_time;
        if (calls > 0 || time > row->figures.cumulative_time * 1e-6) {
            write_call(callgrind, 0, row->function, calls, time);
        }
    }
}

static void write_file(Callgrind *callgrind) {
    Export *export = callgrind->export;
    Buffer *out = &export->out;
    buffer_append_string(out, "# callgrind format\nversion: 1\ncreator: everycall\ncmd: ");
    append_printable(out, export->title);
    for (Text notes = buffer_text(&export->notes), note; take_note(&notes, &note);) {
        buffer_append_string(out, "\ndesc: Note: ");
        buffer_append_text(out, note);
    }
    buffer_append_string(out, "\npositions: line\nevent: ns : Nanoseconds\nevents: ns\n");
    RunningTotal total = {0};
    for (FunctionId id = 0; id < export->profile->functions.count; id++) {
        write_caller(callgrind, id, &total);
    }
    write_root(callgrind);
    buffer_format(out, "\ntotals: %" PRId64 "\n", total.nanoseconds);
}

bool write_callgrind(Export *export) {
    const Profile *profile = export->profile;
    Callgrind callgrind = {.export = export};
    bool ok = derive_table(profile, NULL, TABLE_BY_FUNCTION, &callgrind.table) &&
              adjacency_build(&callgrind.table, profile->functions.count, EDGES_BY_CALLER,
                              &callgrind.callees) &&
              derive_lines(profile, NULL, &callgrind.table, &callgrind.lines) &&
              call_lines_build(profile, &callgrind.call_lines);
    callgrind.costs = calloc(callgrind.table.edge_count + 1, sizeof(double));
    callgrind.entries = calloc(profile->functions.count + 1, sizeof(Entry));
    callgrind.named_files = calloc(profile->functions.strings.count + 1, sizeof(bool));
    ok = ok && callgrind.costs && callgrind.entries && callgrind.named_files;
    for (size_t at = 0; ok && at < profile->track_count; at++) {
        ok = add_track_costs(&callgrind, &profile->tracks[at]);
    }
    if (ok) {
        add_stackless_costs(&callgrind);
        if (callgrind.lines.count) {
            buffer_append_string(&export->notes, "The split of times and calls among a function's "
                                                 "lines is estimated from samples.\n");
        }
        write_file(&callgrind);
    }
    table_free(&callgrind.table);
    line_table_free(&callgrind.lines);
    call_lines_free(&callgrind.call_lines);
    free(callgrind.costs);
    adjacency_free(&callgrind.callees);
    free(callgrind.entries);
    free(callgrind.named_files);
    return ok;
}
