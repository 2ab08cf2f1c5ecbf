#include "sample.h"

#include <stdlib.h>

#include "recording/capture.h"

enum { FUNCTIONS = 6, EVENTS = 120, DEEPEST = 12 };

/* The first function was reached through a link, and the fourth by its real path. */
static bool add_sources(Functions *functions) {
    static const char *const PLACES[2][2] = {{"/srv/app/main.py", "app.main"},
                                             {"/usr/lib/python3.12/json/__init__.py", "json"}};
    for (size_t at = 0; at < 2; at++) {
        CodeSource source = {.origin = at ? ORIGIN_STANDARD_LIBRARY : ORIGIN_PROJECT,
                             .stamp = {100, 5}};
        source.path = string_pool_intern(&functions->strings, text_of(PLACES[at][0]));
        source.module = string_pool_intern(&functions->strings, text_of(PLACES[at][1]));
        SourceId id = sources_intern(&functions->sources, &functions->strings, source);
        if (id == NO_SOURCE) {
            return false;
        }
        functions->items[3 * at].source = id;
    }
    return true;
}

static bool name_functions(Functions *functions) {
    static const char *const PLACES[FUNCTIONS][3] = {
        {"/app/main.py", "main", "main"},
        {"/app/main.py", "<lambda>", "one.<lambda>"},
        {"/app/main.py", "<lambda>", "two.<lambda>"},
        {"/usr/lib/python3.12/json/__init__.py", "loads", "loads"},
        {"/v/site-packages/kit/a.py", "run", "Kit.run"},
        {"~", "<built-in method builtins.len>", "len"},
    };
    bool ok = true;
    for (size_t at = 0; ok && at < FUNCTIONS; at++) {
        ok = functions_intern(functions, text_of(PLACES[at][0]), at + 1 < FUNCTIONS,
                              text_of(PLACES[at][1]), text_of(PLACES[at][2])) != NO_FUNCTION;
    }
    return ok && add_sources(functions);
}

/* Tasks 0 to 7 suspend, await each other, go on and end in any order, possible or not. */
static bool step_tasks(Recording *recording, uint32_t seed) {
    enum { TASKS = 8, INNER_FRAME = 100 };
    Tasks *tasks = &recording->tasks;
    uint64_t now = recording->tree.last_ticks;
    uintptr_t root = (seed >> 11) % TASKS;
    unsigned choice = (seed >> 14) % 8;
    if (choice == 0) {
        tasks_return(tasks, root, now);
        return true;
    }
    if (choice == 1) {
        tasks_resume(tasks, INNER_FRAME + root, now);
        return true;
    }
    Coroutine others[2] = {0};
    for (size_t at = 0; at < 2; at++) {
        uintptr_t frame = (seed >> (17 + 3 * at)) % TASKS;
        others[at] = (Coroutine){frame, frame % FUNCTIONS};
    }
    tasks->chain.count = 0;
    return coroutines_append(&tasks->chain, (Coroutine){INNER_FRAME + root, choice % FUNCTIONS}) &&
           coroutines_append(&tasks->chain, (Coroutine){root, root % FUNCTIONS}) &&
           tasks_suspend(tasks, &(Coroutines){others, choice % 3, 2}, now);
}

static bool record_events(Recording *recording, uint32_t seed) {
    size_t depths[2] = {0};
    FunctionId stacks[2][DEEPEST] = {{0}};
    bool ok = true;
    for (uint64_t tick = 1; ok && tick <= EVENTS; tick++) {
        seed = seed * 1664525 + 1013904223;
        unsigned choice = seed >> 24;
        size_t *depth = &depths[recording->stack_key];
        recording_advance(recording, tick);
        if (choice < 8) {
            ok = recording_switch_stack(recording, !recording->stack_key);
        } else if (*depth == 0 || (choice < 150 && *depth < DEEPEST)) {
            FunctionId function = stacks[recording->stack_key][*depth] = (seed >> 8) % FUNCTIONS;
            ok = recording_enter(recording, function, NULL, choice % 5 == 0);
            if (ok) {
                recording_wake(recording, 1);
            }
            ++*depth;
        } else {
            ok = recording_suspend(recording, 1, stacks[recording->stack_key][*depth - 1]) &&
                 step_tasks(recording, seed);
            recording_leave(recording);
            --*depth;
        }
    }
    recording_close(recording);
    return ok;
}

/* Samples that agree with the call tree: each function calls from line 1, and works in line 2. */
static bool add_lines(const Profile *profile, Track *track) {
    LineNodeId *callers = calloc(track->node_count, sizeof *callers);
    LineTree *lines = &track->lines;
    lines->coverage = LINES_SAMPLED;
    bool ok = callers != NULL;
    for (size_t id = ROOT_NODE + 1; ok && id < track->node_count; id++) {
        const Node *node = &track->nodes[id];
        uint32_t step = node->function != CUT_FUNCTION &&
                        !function_is_builtin(&profile->functions, node->function);
        callers[id] = line_tree_child(lines, callers[node->parent], node->function, step);
        LineNodeId leaf = line_tree_child(lines, callers[node->parent], node->function, 2 * step);
        ok = callers[id] != NO_LINE_NODE && leaf != NO_LINE_NODE;
        if (ok) {
            lines->nodes[leaf].tally = (LineTally){1, node->tally.self_ticks, 0};
        }
    }
    free(callers);
    return ok;
}

Profile *record_sample(uint32_t seed, size_t node_budget) {
    Functions functions = {0};
    RecordingRules rules = {.functions = &functions,
                            .spare_nodes = node_budget,
                            .timeline = true,
                            .event_limits.room = SIZE_MAX / 2};
    Recording recording;
    Recording other;
    Capture capture = {.profile = profile_new(), .tick_scale = 1};
    bool ok = recording_init(&recording, &rules);
    ok = recording_init(&other, &rules) && ok && capture.profile && name_functions(&functions) &&
         record_events(&recording, seed) && record_events(&other, seed + 1) &&
         recording_absorb(&recording, &other);
    Track *track = ok ? profile_add_track(capture.profile, text_of("main"), text_of("a")) : NULL;
    ok = track && capture_recording(&capture, &recording, track) &&
         add_lines(capture.profile, track) &&
         profile_add_fact(capture.profile, text_of("clock"), text_of("wall"));
    capture_free(&capture);
    recording_free(&recording);
    recording_free(&other);
    functions_free(&functions);
    if (!ok) {
        profile_free(capture.profile);
        return NULL;
    }
    return capture.profile;
}
