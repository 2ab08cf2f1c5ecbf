#include "analysis/program.h"

#include "analysis/fold.h"

static Text public_package(const Names *names, FunctionId function) {
    Text package = names_text(names, names->items[function].package);
    text_take_prefix(&package, "_");
    return package;
}

bool program_is_launcher(const Report *report, FunctionId function) {
    Text package = public_package(&report->names, function);
    Text name = names_of(&report->names, function);
    return text_equals(name, text_of("exec")) || text_equals(name, text_of("__import__")) ||
           text_equals(package, text_of("runpy")) || text_equals(package, text_of("importlib")) ||
           path_script_prefix(function_file(&report->profile.functions, function)).length;
}

/* A console script often has the name of its package. Returns a function of that, or NO_FUNCTION.
 */
static FunctionId namesake_of_script(const Report *report, FunctionId script) {
    const Functions *functions = &report->profile.functions;
    bool is_script = path_script_prefix(function_file(functions, script)).length > 0;
    for (FunctionId id = 0; is_script && id < report->names.count; id++) {
        if (report->names.items[id].package == report->names.items[script].package &&
            functions->items[id].file != functions->items[script].file) {
            return id;
        }
    }
    return NO_FUNCTION;
}

/* Who runs tests wants to hear of them, however little of the run they are. */
static bool runs_tests(const Names *names, FunctionId function) {
    Text package = public_package(names, function);
    return text_equals(package, text_of("pytest")) || text_equals(package, text_of("unittest"));
}

/* Follows the heaviest calls, until one is in an installed package. */
static FunctionId first_on_heaviest_path(const Report *report, const Stacks *stacks) {
    FunctionId first = NO_FUNCTION;
    for (size_t at = ROOT_NODE; stacks->nodes[at].subtree_size > 1; at++) {
        FunctionId function = stacks->nodes[at + 1].function;
        if (function == CUT_FUNCTION) {
            break;
        }
        FunctionId namesake = namesake_of_script(report, function);
        if (namesake != NO_FUNCTION) {
            return namesake;
        }
        Text name = names_of(&report->names, function);
        if (program_is_launcher(report, function) || text_take_prefix(&name, "<") ||
            report->names.items[function].origin == ORIGIN_BUILTIN) {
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
    const Profile *profile = &report->profile;
    *program = NO_FUNCTION;
    if (profile->track_count == 0) {
        return true;
    }
    /* The first thread is judged by itself too, since a child may outlast it. */
    Stacks stacks;
    bool ok = stacks_build(profile, &profile->tracks[0], &stacks);
    if (ok && !is_about_project(&stacks, &report->names, stacks.nodes[ROOT_NODE].total_time)) {
        *program = first_on_heaviest_path(report, &stacks);
    }
    stacks_free(&stacks);
    if (*program != NO_FUNCTION) {
        ok = stacks_build(profile, NULL, &stacks);
        if (!ok || is_about_project(&stacks, &report->names, report->run_time) ||
            runs_tests(&report->names, *program)) {
            *program = NO_FUNCTION;
        }
        stacks_free(&stacks);
    }
    return ok;
}

bool program_includes(const Names *names, FunctionId program, FunctionId function) {
    return program != NO_FUNCTION &&
           text_equals(public_package(names, program), public_package(names, function));
}
