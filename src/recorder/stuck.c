#include "recorder/stuck.h"

#include "files/profile_file.h"
#include "naming/names.h"
#include "recorder/snapshot.h"
#include "recorder/system/clock.h"
#include "recorder/system/process_copy.h"

enum {
    INNERMOST_FRAMES = 8,
    MOST_OTHER_THREADS = 5,
    MOST_SECONDS_FOR_A_COPY = 4,
    QUIET_NANOSECONDS = 500000000,
};

static bool has_open_calls(const Listener *listener) {
    const LiveTree *tree = &listener->recording.tree;
    return listener->thread && tree->current != tree->nodes;
}

/* An event needs the GIL, so its holder made the last one, if it has made any. Only the wall clock
 * can tell which that was. */
static const Listener *latest_to_run(const Session *session) {
    const Listener *latest = NULL;
    for (size_t at = 0; at < session->listener_count; at++) {
        const Listener *listener = session->listeners[at];
        if (has_open_calls(listener) &&
            (!latest || listener->recording.tree.last_ticks > latest->recording.tree.last_ticks)) {
            latest = listener;
        }
    }
    return latest;
}

/* Among many busy threads, one can wait long for a GIL that nobody is stuck with. */
static bool has_just_run(const Listener *listener) {
    return listener && listener->session->clock == CLOCK_KIND_WALL &&
           clock_ticks() - listener->recording.tree.last_ticks < clock_ticks_of(QUIET_NANOSECONDS);
}

/* Appends "MainThread in app.main > app.validate > re.match". */
static void append_stack(Buffer *out, const Listener *listener, const Names *names) {
    const LiveTree *tree = &listener->recording.tree;
    FunctionId frames[INNERMOST_FRAMES];
    size_t count = 0;
    NodeId node = live_tree_id(tree, tree->current);
    for (; node != ROOT_NODE && count < INNERMOST_FRAMES; node = tree->nodes[node].parent) {
        frames[count++] = tree->nodes[node].function;
    }
    buffer_append_text(out, buffer_text(&listener->thread_name));
    buffer_append_string(out, node == ROOT_NODE ? " in " : " in ... > ");
    while (count--) {
        buffer_append_text(out, names_of(names, frames[count]));
        buffer_append_string(out, count ? " > " : "");
    }
}

static bool add_warning(Profile *profile, const Session *session, const Listener *first) {
    Names names;
    bool ok = names_build(session->rules.functions, &names);
    Buffer text = {0};
    buffer_append_string(&text, "C code was holding the GIL when this was saved.");
    if (ok && first) {
        buffer_append_string(&text, " Still running: ");
        append_stack(&text, first, &names);
        size_t others = 0;
        for (size_t at = 0; at < session->listener_count; at++) {
            const Listener *listener = session->listeners[at];
            if (listener != first && has_open_calls(listener) && ++others <= MOST_OTHER_THREADS) {
                buffer_append_string(&text, "; ");
                append_stack(&text, listener, &names);
            }
        }
        if (others > MOST_OTHER_THREADS) {
            buffer_format(&text, "; and %zu more", others - MOST_OTHER_THREADS);
        }
        buffer_append_byte(&text, '.');
    }
    ok = ok && !text.failed && profile_add_fact(profile, text_of("warning"), buffer_text(&text));
    buffer_free(&text);
    names_free(&names);
    return ok;
}

static bool capture_in_copy(void *argument, Buffer *file) {
    Session *session = argument;
    const Listener *first = latest_to_run(session);
    Profile *profile = has_just_run(first) ? NULL : snapshot_take(session);
    bool ok =
        profile && add_warning(profile, session, first) && profile_file_write(file, profile, true);
    profile_free(profile);
    return ok;
}

Profile *stuck_capture(Session *session) {
    Profile *profile = NULL;
    /* A copy hangs if it was made while the allocator was locked. */
    for (int seconds = 1; !profile && seconds <= MOST_SECONDS_FOR_A_COPY; seconds *= 2) {
        Buffer file = {0};
        Fault fault;
        if (process_copy_run(capture_in_copy, session, seconds, &file)) {
            profile = profile_file_read(buffer_text(&file), text_of("A copy"), READ_WHOLE, &fault);
        }
        buffer_free(&file);
    }
    for (size_t at = 0; profile && at < profile->track_count; at++) {
        profile->tracks[at].process_id = platform_process_id();
    }
    return profile;
}
