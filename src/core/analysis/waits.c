#include "analysis/waits.h"

#include <stdlib.h>

#include "analysis/fold.h"

static bool is_among(Text text, const char *const *words) {
    while (*words && !text_equals(text, text_of(*words))) {
        words++;
    }
    return *words != NULL;
}

typedef enum {
    ROLE_PROJECT,
    ROLE_LIBRARY,
    ROLE_LOCK, /* waits for others by itself */
    ROLE_POLLER, /* does so through system calls */
    ROLE_POOL_LOOP, /* a poller below which a process is a pool's worker */
    ROLE_HELPER_LOOP, /* the whole job of a process that only listens to the others */
    ROLE_CHILD_WAIT, /* waits for a process, which counts as another if any was profiled */
    ROLE_SYSTEM_CALL,
} Role;

static Role role_of(const Names *names, FunctionId function) {
    static const char *const LOCKS[] = {"_thread", "threading", "queue", "_multiprocessing", NULL};
    static const char *const POLLERS[] = {"multiprocessing.connection",
                                          "multiprocessing.popen_fork",
                                          "multiprocessing.popen_forkserver",
                                          "multiprocessing.popen_spawn_win32",
                                          "multiprocessing.queues",
                                          "multiprocessing.synchronize",
                                          "asyncio.base_events",
                                          "joblib.parallel",
                                          "django.utils.autoreload",
                                          "werkzeug._reloader",
                                          "gunicorn.arbiter",
                                          NULL};
    static const char *const SYSTEM_CALLS[] = {
        "os",        "time",    "io",          "select",
        "selectors", "_winapi", "_overlapped", "asyncio.windows_events",
        NULL};
    static const char *const POOL_LOOPS[] = {
        "multiprocessing.pool.worker", "concurrent.futures.process._process_worker",
        "joblib.externals.loky.process_executor._process_worker", NULL};
    static const char *const HELPER_LOOPS[] = {
        "multiprocessing.resource_tracker.main", "multiprocessing.forkserver.main",
        "joblib.externals.loky.backend.resource_tracker.main", NULL};
    static const char *const CHILD_WAITS[] = {"os.system", "os.wait",  "os.waitpid", "os.waitid",
                                              "os.wait3",  "os.wait4", NULL};
    if (is_project_code(names, function)) {
        return ROLE_PROJECT;
    }
    Text name = names_of(names, function);
    Text module = names_text(names, names->items[function].module);
    /* `Thread.run` calls the thread's target, which may be any builtin. */
    if (text_equals(name, text_of("threading.Thread.run"))) {
        return ROLE_LIBRARY;
    }
    if (is_among(module, LOCKS) ||
        text_equals(name, text_of("concurrent.futures.thread._worker"))) {
        return ROLE_LOCK;
    }
    Text rest = name;
    if (is_among(module, POLLERS) ||
        text_take_prefix(&rest, "multiprocessing.pool.Pool._handle_") ||
        text_equals(name, text_of("socketserver.BaseServer.serve_forever"))) {
        return ROLE_POLLER;
    }
    if (is_among(name, HELPER_LOOPS)) {
        return ROLE_HELPER_LOOP;
    }
    if (is_among(name, CHILD_WAITS) || text_equals(module, text_of("subprocess"))) {
        return ROLE_CHILD_WAIT;
    }
    return is_among(name, POOL_LOOPS)       ? ROLE_POOL_LOOP
           : is_among(module, SYSTEM_CALLS) ? ROLE_SYSTEM_CALL
                                            : ROLE_LIBRARY;
}

static bool is_main_thread(const Track *track, const Profile *profile) {
    return text_equals(profile_text(profile, track->thread_name), text_of("MainThread")) ||
           (track->thread_id && track->thread_id == track->process_id);
}

static bool has_other_process(const Track *track, const Profile *profile) {
    for (size_t at = 0; at < profile->track_count; at++) {
        if (profile->tracks[at].process_name != track->process_name ||
            profile->tracks[at].process_id != track->process_id) {
            return true;
        }
    }
    return false;
}

static WaitSite site_below(const WaitSite *above, NodeId id, Role role) {
    WaitSite site = *above;
    if (role == ROLE_PROJECT) {
        site.owner = id;
    } else if (role == ROLE_POOL_LOOP || role == ROLE_HELPER_LOOP) {
        /* A forked worker can have its parent's frames above it. */
        site.owner = ROOT_NODE;
        site.in_worker = true;
    }
    site.awaits_others = role == ROLE_LOCK || role == ROLE_POLLER || role == ROLE_HELPER_LOOP ||
                         role == ROLE_CHILD_WAIT ||
                         (role == ROLE_SYSTEM_CALL && above->awaits_others);
    return site;
}

WaitSite *waits_find_sites(const Track *track, const Profile *profile, const Names *names) {
    WaitSite *sites = calloc(track->node_count, sizeof *sites);
    KeyMap roles = {0};
    bool ok = sites != NULL;
    if (ok) {
        sites[ROOT_NODE].in_worker = !is_main_thread(track, profile);
    }
    for (NodeId id = ROOT_NODE + 1; ok && id < track->node_count; id++) {
        const Node *node = &track->nodes[id];
        uint64_t role =
            node->function == CUT_FUNCTION ? ROLE_LIBRARY : key_map_get(&roles, node->function);
        if (role == KEY_MAP_ABSENT) {
            role = role_of(names, node->function);
            role = role == ROLE_CHILD_WAIT && !has_other_process(track, profile) ? ROLE_SYSTEM_CALL
                                                                                 : role;
            ok = key_map_set(&roles, node->function, role);
        }
        sites[id] = site_below(&sites[node->parent], id, (Role)role);
    }
    key_map_free(&roles);
    if (!ok) {
        free(sites);
        return NULL;
    }
    return sites;
}

double waits_in_all(const Track *track) {
    double ticks = 0;
    for (NodeId id = ROOT_NODE + 1; id < track->node_count; id++) {
        ticks += track->nodes[id].tally.blocked_ticks;
    }
    return ticks;
}

double waits_for_others(const Track *track, const WaitSite *sites) {
    double ticks = 0;
    for (NodeId id = ROOT_NODE + 1; id < track->node_count; id++) {
        ticks += sites[id].awaits_others ? track->nodes[id].tally.blocked_ticks : 0;
    }
    return ticks;
}

bool waits_are_measured(const Profile *profile) {
    bool measured = profile->track_count && !profile->stackless.row_count;
    for (size_t at = 0; at < profile->track_count; at++) {
        measured &= profile->tracks[at].blocking_measured;
    }
    return measured;
}
