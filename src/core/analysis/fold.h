/* Shortens a call tree to what the user's own code did.
 *
 *     app.main                          app.main
 *      `- json.dumps                     `- json.dumps [folded]
 *          `- JSONEncoder.encode             `- app.default
 *              `- app.default
 *
 * A library function stays if the project calls it, or if it is a module that the project imports.
 * The library code below it becomes its self time, unless the project has next to no part in the
 * run. A function that calls itself becomes one node. */
#pragma once

#include "analysis/stacks.h"
#include "naming/names.h"

/* "<string>" is not: it is what runs a module, or what a library made with exec. */
bool is_project_code(const Names *names, FunctionId function);

/* Whether the project's code was on the stack for a tenth of `run_time` or more. */
bool is_about_project(const Stacks *stacks, const Names *names, double run_time);

enum { FOLDED_LIBRARY = 1, FOLDED_RECURSION = 2 };

/* Replaces `stacks` with the folded tree. Returns the FOLDED_ flags of its nodes, by their
 * `source`, for the caller to free; or NULL when memory runs out. Free `stacks` either way. */
unsigned char *stacks_fold(Stacks *stacks, const Names *names);
