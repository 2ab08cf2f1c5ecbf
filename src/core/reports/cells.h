/* What the views have in common: the cells that describe a function and its figures. */
#pragma once

#include "analysis/report.h"
#include "sheet/sheet.h"

/* Sets the function's names, its title, and its place as the remark, which is kept in `scratch`.
 * Also takes CUT_FUNCTION. */
void line_set_function(SheetLine *line, const Report *report, FunctionId function, Buffer *scratch);

/* Sets the times, the counts as calls and as samples, and the times per call. */
void line_set_figures(SheetLine *line, const Figures *figures);

/* Sets the times on and off the CPU, if the report has them. */
void line_set_blocking(SheetLine *line, const Report *report, const Figures *figures);

/* Ranks the line without `idle_time`, and marks it if that is much of its self time. */
void line_set_idle_time(SheetLine *line, double idle_time);

/* Frees `scratch`, and tells the sheet if it ran out of memory. */
void sheet_release_scratch(Sheet *sheet, Buffer *scratch);
