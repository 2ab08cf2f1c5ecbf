/* The call graph of the functions with the most cumulative time, in Graphviz's language. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "base/order.h"
#include "exports/export.h"
#include "model/derive.h"
#include "sheet/units.h"

enum {
    DEFAULT_FUNCTION_LIMIT = 50, /* more is slow to lay out and hard to read */
    MOST_BYTES_OF_TEXT = 300,
};

typedef struct {
    Export *export;
    Table table;
    double total_time;
    bool *shown; /* by FunctionId */
} Graph;

/* Appends `text` inside a quoted label, where Graphviz also expands entities. */
static void append_label_text(Export *export, Text text) {
    Text printable = export_printable(export, text);
    for (size_t at = 0; at < printable.length; at++) {
        unsigned char byte = (unsigned char)printable.bytes[at];
        bool inside_character = (byte & 0xC0) == 0x80;
        if (at >= MOST_BYTES_OF_TEXT && !inside_character) {
            buffer_append_string(&export->out, "...");
            return;
        }
        if (byte == '"' || byte == '\\') {
            buffer_append_byte(&export->out, '\\');
        }
        buffer_append_byte(&export->out, byte);
        if (byte == '&') {
            buffer_append_string(&export->out, "amp;");
        }
    }
}

/* From 0 to 1, whatever the file claims. */
static double share_of(const Graph *graph, double time) {
    double share = graph->total_time > 0 ? time / graph->total_time : 0;
    return share > 0 ? (share < 1 ? share : 1) : 0;
}

static void append_time(Graph *graph, const char *prefix, double time) {
    Buffer *out = &graph->export->out;
    buffer_append_string(out, prefix);
    append_duration(out, time, false);
    buffer_append_string(out, " (");
    buffer_append_fixed(out, 100 * share_of(graph, time), 1);
    buffer_append_string(out, "%)");
}

/* Some tools write -1 for a count that they do not know. */
static void append_counts(Graph *graph, const Figures *figures) {
    Buffer *out = &graph->export->out;
    if (figures->calls > 0) {
        buffer_format(out, "\\n%" PRId64 " %s%s", figures->calls,
                      graph->export->profile->sampled ? "sample" : "call",
                      figures->calls == 1 ? "" : "s");
    }
    if (figures->resumes > 0) {
        buffer_format(out, "\\n%" PRId64 " resume%s", figures->resumes,
                      figures->resumes == 1 ? "" : "s");
    }
}

/* The more self time, the deeper the colour. */
static void write_node(Graph *graph, const Row *row) {
    Buffer *out = &graph->export->out;
    buffer_format(out, "  f%" PRIu32 " [label=\"", row->function);
    append_label_text(graph->export, names_of(&graph->export->names, row->function));
    append_time(graph, "\\ncumulative ", row->figures.cumulative_time);
    append_time(graph, "\\nself ", row->figures.self_time);
    append_counts(graph, &row->figures);
    buffer_append_string(out, "\", fillcolor=\"0.06 ");
    buffer_append_fixed(out, 0.8 * sqrt(share_of(graph, row->figures.self_time)), 3);
    buffer_append_string(out, " 1\"];\n");
}

/* The more time, the wider the line. */
static void write_edge(Graph *graph, const Edge *edge) {
    Buffer *out = &graph->export->out;
    double time = edge_time(&graph->table, edge);
    buffer_format(out, "  f%" PRIu32 " -> f%" PRIu32 " [label=\"", edge->caller, edge->callee);
    append_time(graph, edge->count_only ? "about " : "", time);
    append_counts(graph, &edge->figures);
    buffer_append_string(out, "\", penwidth=");
    buffer_append_fixed(out, 0.5 + 5 * share_of(graph, time), 2);
    buffer_append_string(out, "];\n");
}

static void write_header(Graph *graph) {
    Export *export = graph->export;
    Buffer *out = &export->out;
    buffer_append_string(out, "digraph profile {\n  graph [labelloc=t, labeljust=l, "
                              "fontname=Helvetica, label=\"");
    append_label_text(export, export->title);
    buffer_append_string(out, ": ");
    append_duration(out, graph->total_time, false);
    for (Text notes = buffer_text(&export->notes), note; take_note(&notes, &note);) {
        buffer_append_string(out, "\\l");
        append_label_text(export, note);
    }
    buffer_append_string(out, "\\l\"];\n"
                              "  node [shape=box, style=filled, fontname=Helvetica, fontsize=11];\n"
                              "  edge [color=gray40, fontname=Helvetica, fontsize=9];\n");
}

static void write_graph(Graph *graph, Ranked *ranking) {
    const Table *table = &graph->table;
    for (uint32_t at = 0; at < table->row_count; at++) {
        ranking[at] = (Ranked){0, table->rows[at].figures.cumulative_time, at};
    }
    rank(ranking, table->row_count);
    size_t limit = graph->export->limit ? graph->export->limit : DEFAULT_FUNCTION_LIMIT;
    if (limit < table->row_count) {
        buffer_format(&graph->export->notes,
                      "The graph has the %zu of %zu functions with the most cumulative time.\n",
                      limit, table->row_count);
    }
    graph->total_time = table_total_time(table);
    write_header(graph);
    for (size_t at = 0; at < limit && at < table->row_count; at++) {
        const Row *row = &table->rows[ranking[at].id];
        graph->shown[row->function] = true;
        write_node(graph, row);
    }
    for (size_t at = 0; at < table->edge_count; at++) {
        if (graph->shown[table->edges[at].caller] && graph->shown[table->edges[at].callee]) {
            write_edge(graph, &table->edges[at]);
        }
    }
    buffer_append_string(&graph->export->out, "}\n");
}

bool write_dot(Export *export) {
    Graph graph = {.export = export,
                   .shown = calloc(export->profile->functions.count + 1, sizeof(bool))};
    bool ok = graph.shown && derive_table(export->profile, NULL, TABLE_BY_FUNCTION, &graph.table);
    Ranked *ranking = ok ? calloc(graph.table.row_count + 1, sizeof *ranking) : NULL;
    ok = ranking != NULL;
    if (ok) {
        write_graph(&graph, ranking);
    }
    free(ranking);
    free(graph.shown);
    table_free(&graph.table);
    return ok;
}
