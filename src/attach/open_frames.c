#include "attach/open_frames.h"

#include <pthread.h>

#include "attach/open_awaits.h"
#include "base/array.h"
#include "cpython/coroutines.h"
#include "cpython/frames.h"
#include "recorder/routing.h"

static bool enter_stack(Recording *recording, const PyThreadState *state) {
    const Frame **frames = NULL;
    const Frame *runs_loop = NULL;
    size_t count = 0;
    size_t capacity = 0;
    bool ok = true;
    for (const Frame *frame = CURRENT_FRAME(state); ok && frame; frame = frame->previous) {
        ok = ARRAY_RESERVE(frames, capacity, count + 1);
        if (ok && frame_code(frame)) {
            frames[count++] = frame;
            runs_loop = !runs_loop && loop_run_by(frame) ? frame : runs_loop;
        }
    }
    while (ok && count) {
        const Frame *frame = frames[--count];
        ok = enter_uncounted(recording, frame_code(frame)) != NO_FUNCTION &&
             (frame != runs_loop || open_awaits_begin(recording, loop_run_by(frame)));
    }
    free((void *)frames);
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
