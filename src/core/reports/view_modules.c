/* Totals by module or by package. */
#include <stdlib.h>

#include "analysis/stacks.h"
#include "reports/cells.h"
#include "reports/views.h"

typedef struct {
    Figures figures;
    double idle_time;
    int64_t functions;
    Origin origin;
    size_t open_until; /* the node at which its outermost call's subtree ends */
} Group;

typedef struct {
    const ViewRequest *request;
    ColumnId kind; /* COLUMN_MODULE or COLUMN_PACKAGE */
    Group *groups; /* by the id of the name */
    bool has_cumulative_times;
} Grouper;

static Group *group_of(const Grouper *grouper, FunctionId function) {
    const FunctionNames *names = &grouper->request->report->names.items[function];
    return &grouper->groups[grouper->kind == COLUMN_MODULE ? names->module : names->package];
}

static void add_rows(Grouper *grouper) {
    const Report *report = grouper->request->report;
    for (size_t at = 0; at < report->table.row_count; at++) {
        const Row *row = &report->table.rows[at];
        if (report_lists(grouper->request->report, row->function)) {
            Group *group = group_of(grouper, row->function);
            Origin origin = report->names.items[row->function].origin;
            /* A package's builtins do not make it a builtin. */
            group->origin = group->functions && group->origin < origin ? group->origin : origin;
            group->functions++;
            Figures figures = row->figures;
            if (function_is_collector(&report->profile.functions, row->function)) {
                figures.calls = figures.primitive_calls = 0;
            }
            figures_add(&group->figures, &figures);
            group->figures.cumulative_time = group->figures.cumulative_blocked_time = 0;
            group->idle_time += report->idleness.by_function[row->function];
        }
    }
}

/* Time under a group counts once, however many of its functions are on the stack. */
static bool add_cumulative_times(Grouper *grouper) {
    Stacks stacks;
    bool ok = stacks_build(&grouper->request->report->profile, NULL, &stacks);
    for (size_t at = ROOT_NODE + 1; ok && at < stacks.count; at++) {
        const StackNode *node = &stacks.nodes[at];
        if (node->function == CUT_FUNCTION ||
            !report_lists(grouper->request->report, node->function)) {
            continue;
        }
        Group *group = group_of(grouper, node->function);
        if (at >= group->open_until) {
            group->open_until = at + node->subtree_size;
            group->figures.cumulative_time += node->total_time;
            group->figures.cumulative_blocked_time += node->total_blocked_time;
        }
    }
    stacks_free(&stacks);
    return ok;
}

static bool fill_group(void *context, size_t index, SheetLine *line) {
    const Grouper *grouper = context;
    const Group *group = &grouper->groups[index];
    Cell *cells = line->cells;
    line_set_figures(line, &group->figures);
    line_set_blocking(line, grouper->request->report, &group->figures);
    line_set_idle_time(line, grouper->request->skip_idle ? group->idle_time : 0);
    cells[COLUMN_CUMULATIVE].known = grouper->has_cumulative_times;
    cells[COLUMN_CUMULATIVE_BLOCKED].known &= grouper->has_cumulative_times;
    cells[COLUMN_FUNCTIONS] = count_cell(group->functions);
    cells[COLUMN_TITLE] = cells[grouper->kind] =
        text_cell(names_text(&grouper->request->report->names, (StringId)index));
    cells[COLUMN_REMARK] = cells[COLUMN_ORIGIN] = text_cell(text_of(origin_name(group->origin)));
    line->is_own = group->origin == ORIGIN_PROJECT;
    return group->functions > 0;
}

static void list_groups(const ViewRequest *request, Sheet *sheet, ColumnId kind) {
    const ColumnId columns[] = {kind,
                                COLUMN_SELF,
                                COLUMN_SELF_CPU,
                                COLUMN_BLOCKED,
                                COLUMN_CUMULATIVE,
                                COLUMN_CUMULATIVE_BLOCKED,
                                COLUMN_CALLS,
                                COLUMN_RESUMES,
                                COLUMN_SELF_SAMPLES,
                                COLUMN_FUNCTIONS,
                                COLUMN_ORIGIN,
                                COLUMN_END};
    const Report *report = request->report;
    size_t count = report->names.strings.count;
    Grouper grouper = {request, kind, calloc(count + 1, sizeof(Group)),
                       !report->cut && report->profile.stackless.row_count == 0};
    sheet_begin(sheet, columns, COLUMNS[kind].key);
    if (!grouper.groups) {
        sheet->out.failed = true;
        return;
    }
    add_rows(&grouper);
    sheet->out.failed |= grouper.has_cumulative_times && !add_cumulative_times(&grouper);
    sheet_add_ranked(sheet, fill_group, &grouper, count, request->limit);
    free(grouper.groups);
}

void view_modules(const ViewRequest *request, Sheet *sheet) {
    list_groups(request, sheet, COLUMN_MODULE);
}

void view_packages(const ViewRequest *request, Sheet *sheet) {
    list_groups(request, sheet, COLUMN_PACKAGE);
}
