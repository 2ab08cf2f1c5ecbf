#include "attach/open_frames.h"

#include <pthread.h>

#include "base/array.h"
#include "cpython/frames.h"
#include "recorder/functions/registry.h"
#include "recorder/routing.h"

static bool enter_uncounted(Recording *recording, PyCodeObject *code) {
    FunctionId function;
    if (!registry_find_code(code, &function)) {
        function = registry_add_code(code);
    }
    if (function == NO_FUNCTION || !recording_enter(recording, function, code, false)) {
        return false;
    }
    recording->tree.current->calls -= recording->overflow.stack.depth == 0;
    return true;
}

static bool enter_stack(Recording *recording, const PyThreadState *state) {
    PyCodeObject **codes = NULL;
    size_t count = 0;
    size_t capacity = 0;
    bool ok = true;
    for (const Frame *frame = CURRENT_FRAME(state); ok && frame; frame = frame->previous) {
        PyCodeObject *code = frame_code(frame);
        ok = ARRAY_RESERVE(codes, capacity, count + 1);
        if (ok && code) {
            codes[count++] = code;
        }
    }
    while (ok && count) {
        ok = enter_uncounted(recording, codes[--count]);
    }
    free((void *)codes);
    return ok;
}

static Thread *adopt(PyThreadState *state) {
    state->dict = state->dict ? state->dict : PyDict_New();
    Thread *thread = state->dict ? thread_of_state(state) : NULL;
    clockid_t clock;
    if (!thread || pthread_getcpuclockid((pthread_t)state->thread_id, &clock) != 0) {
        return NULL;
    }
    thread->clock = (ThreadClock)clock;
    thread->native_id = (int64_t)state->native_thread_id;
    return thread;
}

static bool enter_thread(Session *session, PyThreadState *state) {
    Thread *thread = adopt(state);
    if (!thread) {
        return false;
    }
    if (session_listener(session, thread)) { /* an audit hook has let it run */
        return true;
    }
    thread_refresh_name(thread->serial);
    routing_update(thread);
    Listener *listener = session_listener(session, thread);
    if (!listener) {
        return false;
    }
    listener->recording.stack_key = thread->stack_key;
    listener_advance(listener, listener_now(listener));
    return enter_stack(&listener->recording, state);
}

void open_frames_enter(Session *session) {
    Aside aside = aside_begin();
    for (PyThreadState *state = PyInterpreterState_ThreadHead(aside.state->interp); state;
         state = PyThreadState_Next(state)) {
        if (state != aside.state && CURRENT_FRAME(state) != NO_FRAME(state) &&
            !enter_thread(session, state)) {
            session_note_problem(session, PROBLEM_OUT_OF_MEMORY);
        }
    }
    aside_end(aside);
}
