/* Which code findings are about, when the project's own has next to no part in a run. */
#pragma once

#include "analysis/report.h"

/* If the project's code was on the stack for under a tenth of the time, stores a function of the
 * installed package that was run, as by `-m pip` or a console script. Otherwise, or if that is
 * a test runner, stores NO_FUNCTION. Returns false when memory runs out. */
bool program_find(const Report *report, FunctionId *program);

/* Whether `function` is in the package of `program`. Its compiled functions count, and so does a
 * private twin such as `_pytest`. */
bool program_includes(const Names *names, FunctionId program, FunctionId function);

/* Whether `function` is of the kind that only starts a program: runpy, `exec`, a console script. */
bool program_is_launcher(const Report *report, FunctionId function);
