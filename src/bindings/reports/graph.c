#include "graph.h"

#include "analysis/roots.h"
#include "analysis/stacks.h"
#include "cpython/convert.h"
#include "handle.h"
#include "model/line_table.h"

static PyObject *describe_function(const void *context, size_t index) {
    const Report *report = context;
    const Functions *functions = &report->profile.functions;
    const FunctionNames *item = &report->names.items[index];
    return Py_BuildValue("NNNsNL", text_to_str(names_text(&report->names, item->name)),
                         text_to_str(names_text(&report->names, item->module)),
                         text_to_str(names_text(&report->names, item->package)),
                         origin_name(item->origin),
                         text_to_str(function_file(functions, (FunctionId)index)),
                         (long long)functions->items[index].line);
}

PyObject *graph_functions(PyObject *module, PyObject *report_data) {
    const Report *report;
    return report_from_object(report_data, (void *)&report)
               ? list_of(report, report->names.count, describe_function)
               : NULL;
}

static PyObject *describe_blocked(const Report *report, double seconds) {
    return report->blocking_measured ? PyFloat_FromDouble(seconds) : Py_NewRef(Py_None);
}

static PyObject *describe_figures(const Report *report, const Figures *figures) {
    return Py_BuildValue("LLLdddNN", (long long)figures->calls, (long long)figures->primitive_calls,
                         (long long)figures->resumes, figures->self_time, figures->cumulative_time,
                         figures->wait_time, describe_blocked(report, figures->blocked_time),
                         describe_blocked(report, figures->cumulative_blocked_time));
}

typedef struct {
    const Report *report;
    const Arrivals *arrivals;
} RowSource;

static PyObject *describe_row(const void *context, size_t index) {
    const RowSource *source = context;
    const Row *row = &source->report->table.rows[index];
    return Py_BuildValue("INN", row->function, describe_figures(source->report, &row->figures),
                         PyBool_FromLong(source->arrivals[row->function].is_root));
}

PyObject *graph_rows(PyObject *module, PyObject *report_data) {
    const Report *report;
    if (!report_from_object(report_data, (void *)&report)) {
        return NULL;
    }
    Arrivals *arrivals = roots_find(&report->table, report->names.count);
    PyObject *rows =
        arrivals ? list_of(&(RowSource){report, arrivals}, report->table.row_count, describe_row)
                 : PyErr_NoMemory();
    free(arrivals);
    return rows;
}

static PyObject *describe_edge(const void *context, size_t index) {
    const Report *report = context;
    const Edge *edge = &report->table.edges[index];
    return Py_BuildValue("IINN", edge->caller, edge->callee,
                         describe_figures(report, &edge->figures),
                         PyBool_FromLong(edge->count_only));
}

PyObject *graph_edges(PyObject *module, PyObject *report_data) {
    const Report *report;
    return report_from_object(report_data, (void *)&report)
               ? list_of(report, report->table.edge_count, describe_edge)
               : NULL;
}

typedef struct {
    const Report *report;
    const Stacks *stacks;
} NodeSource;

static PyObject *describe_node(const void *context, size_t index) {
    const NodeSource *source = context;
    const StackNode *node = &source->stacks->nodes[index];
    return Py_BuildValue("iiILLdddNN", (int)(int32_t)node->function, (int)(int32_t)node->parent,
                         node->subtree_size, (long long)node->calls, (long long)node->resumes,
                         node->self_time, node->total_time, node->wait_time,
                         describe_blocked(source->report, node->blocked_time),
                         describe_blocked(source->report, node->total_blocked_time));
}

PyObject *graph_nodes(PyObject *module, PyObject *report_data) {
    const Report *report;
    if (!report_from_object(report_data, (void *)&report)) {
        return NULL;
    }
    Stacks stacks = {0};
    PyObject *nodes = stacks_build(&report->profile, NULL, &stacks)
                          ? list_of(&(NodeSource){report, &stacks}, stacks.count, describe_node)
                          : PyErr_NoMemory();
    stacks_free(&stacks);
    return nodes;
}

static PyObject *describe_line(const void *context, size_t index) {
    const LineRow *row = &((const LineTable *)context)->rows[index];
    return Py_BuildValue("IIddL", row->function, row->line, row->self_time, row->cumulative_time,
                         (long long)row->samples);
}

PyObject *graph_lines(PyObject *module, PyObject *report_data) {
    const Report *report;
    if (!report_from_object(report_data, (void *)&report)) {
        return NULL;
    }
    LineTable table = {0};
    PyObject *lines = derive_lines(&report->profile, NULL, &report->table, &table)
                          ? list_of(&table, table.count, describe_line)
                          : PyErr_NoMemory();
    line_table_free(&table);
    return lines;
}
