#include "analysis/program.h"

#include "analysis/fold.h"

static Text public_package(const Names *names, FunctionId function) {
    Text package = names_text(names, names->items[function].package);
    text_take_prefix(&package, "_");
    return package;
}

bool program_is_launcher(const Report *report, FunctionId function) {
    Text package = public_package(&report->names, function);
    return report->names.items[function].origin == ORIGIN_BUILTIN ||
           text_equals(package, text_of("runpy")) || text_equals(package, text_of("importlib")) ||
           text_take_prefix(&package, "<") ||
           path_script_prefix(function_file(&report->profile.functions, function)).length;
}

/* Follows the heaviest calls, until one is in an installed package. */
static FunctionId first_on_heaviest_path(const Report *report, const Stacks *stacks) {
    FunctionId first = NO_FUNCTION;
    for (size_t at = ROOT_NODE; stacks->nodes[at].subtree_size > 1; at++) {
        FunctionId function = stacks->nodes[at + 1].function;
        if (function == CUT_FUNCTION || program_is_launcher(report, function)) {
            continue;
        }
        if (report->names.items[function].origin == ORIGIN_PACKAGE) {
            return function;
        }
        first = first == NO_FUNCTION ? function : first;
    }
    return first;
}

bool program_find(const Report *report, FunctionId *program) {
    /* Workers start in the library whoever gave them their work, and may well be idle. */
    const Profile *profile = &report->profile;
    *program = NO_FUNCTION;
    bool ok = true;
    bool about_project = false;
    for (int pass = 0; ok && !about_project && pass < 2 && profile->track_count; pass++) {
        Stacks stacks;
        ok = stacks_build(profile, pass ? NULL : &profile->tracks[0], &stacks);
        about_project = ok && is_about_project(&stacks, &report->names);
        if (ok && !pass) {
            *program = first_on_heaviest_path(report, &stacks);
        }
        stacks_free(&stacks);
    }
    *program = about_project ? NO_FUNCTION : *program;
    return ok;
}

bool program_includes(const Names *names, FunctionId program, FunctionId function) {
    return program != NO_FUNCTION &&
           text_equals(public_package(names, program), public_package(names, function));
}
