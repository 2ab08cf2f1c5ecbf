/* The reports. Each begins a sheet and adds its lines; when memory runs out, `sheet->out` fails. */
#pragma once

#include "analysis/report.h"
#include "sheet/sheet.h"

/* Appends the text of a line of a function's file. Returns false if that is not known. */
typedef struct {
    bool (*read)(void *context, FunctionId function, uint32_t line, Buffer *text);
    void *context;
} SourceReader;

typedef struct {
    const Report *report;
    size_t limit; /* on the lines of each list */
    bool skip_idle; /* ranks functions and modules by their time less idle waits */
    bool fold; /* for trees: see fold.h */
    double least_share; /* for trees: lighter nodes are left out */
    const Report *baseline; /* for changes */
    SourceReader source; /* for lines; may be zeroed */
} ViewRequest;

typedef void View(const ViewRequest *request, Sheet *sheet);

/* One line for each function. */
View view_functions;

/* One line for each edge, grouped under the listed functions. */
View view_callers, view_callees;

/* One line for each sampled line. Text has them in order under their functions, and the limit is on
 * those. COLUMN_TIME sorts by self time with that of the builtins called, and a function of the
 * project by the work that it answers for (see analysis/charges.h). */
View view_lines;

/* Totals. A module's or package's cumulative time needs whole stacks, and is unknown without. */
View view_modules, view_packages, view_threads, view_processes;

/* The heaviest nodes of the call tree, and the one path that takes the heaviest turns or, among
 * threads, leads to the first finding. */
View view_tree, view_hottest_path;

/* The tree of analysis/await_tree.h. A sum of waits that is longer than the run is left unknown. */
View view_awaits;

/* One line for each function whose figures are not those of its partner in the baseline. */
View view_changes;
