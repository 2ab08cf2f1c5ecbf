#include "analysis/fold.h"

#include <stdlib.h>

/* With less under the project's functions, the library is the program, as with `-m sphinx`. */
#define LEAST_PROJECT_SHARE 0.1

/* Such as "<attrs generated methods a.B>". A prompt's or a notebook's "<...>" is the user's. */
static bool is_generated(Text module) {
    if (!text_take_prefix(&module, "<")) {
        return false;
    }
    return text_equals(module, text_of("string>")) ||
           text_find(module, "generated") < module.length ||
           text_find(module, "> compilation") < module.length ||
           text_take_prefix(&module, "decorator-gen");
}

bool is_project_code(const Names *names, FunctionId function) {
    if (function >= CUT_FUNCTION) {
        return false;
    }
    Text module = names_text(names, names->items[function].module);
    return names->items[function].origin == ORIGIN_PROJECT && !is_generated(module);
}

bool is_about_project(const Stacks *stacks, const Names *names, double run_time) {
    double time = 0;
    for (size_t at = ROOT_NODE + 1; at < stacks->count;) {
        const StackNode *node = &stacks->nodes[at];
        bool found = is_project_code(names, node->function);
        time += found ? node->total_time : 0;
        at += found ? node->subtree_size : 1;
    }
    return time >= LEAST_PROJECT_SHARE * run_time;
}

static bool is_import(const Names *names, FunctionId importer, FunctionId function) {
    Text name = names_of(names, function);
    return text_take_suffix(&name, ".<module>") &&
           text_equals(names_text(names, names->items[importer].package), text_of("importlib"));
}

/* `above` is the function of the nearest node that stays. */
static bool stays(const Names *names, FunctionId above, FunctionId function) {
    return above >= CUT_FUNCTION || function == CUT_FUNCTION || is_project_code(names, function) ||
           is_project_code(names, above) || is_import(names, above, function);
}

static bool fold_into(Track *tree, const Stacks *stacks, const Names *names, NodeId *homes,
                      unsigned char *flags) {
    bool fold_libraries = is_about_project(stacks, names, stacks->nodes[ROOT_NODE].total_time);
    for (size_t at = ROOT_NODE + 1; at < stacks->count; at++) {
        const StackNode *node = &stacks->nodes[at];
        NodeId home = homes[node->parent];
        FunctionId above = tree->nodes[home].function;
        unsigned char folded = 0;
        if (fold_libraries && !stays(names, above, node->function)) {
            folded = FOLDED_LIBRARY;
        } else if (above == node->function) {
            folded = FOLDED_RECURSION;
        } else {
            home = track_child(tree, home, node->function);
        }
        if (home == NO_NODE) {
            return false;
        }
        homes[at] = home;
        flags[home] |= folded;
        tally_add(&tree->nodes[home].tally,
                  &(Tally){.calls = folded == FOLDED_LIBRARY ? 0 : node->calls,
                           .resumes = folded == FOLDED_LIBRARY ? 0 : node->resumes,
                           .self_ticks = node->self_time,
                           .blocked_ticks = node->blocked_time,
                           .wait_ticks = folded ? 0 : node->wait_time});
    }
    return true;
}

unsigned char *stacks_fold(Stacks *stacks, const Names *names) {
    Track tree;
    NodeId *homes = calloc(stacks->count, sizeof *homes);
    unsigned char *flags = calloc(stacks->count, sizeof *flags);
    bool ok = track_init(&tree) && homes && flags && fold_into(&tree, stacks, names, homes, flags);
    stacks_free(stacks);
    if (!ok || !stacks_from_tree(&tree, stacks)) {
        free(flags);
        flags = NULL;
    }
    track_free(&tree);
    free(homes);
    return flags;
}
