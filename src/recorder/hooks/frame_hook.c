/* The hooks of CPython 3.11.
 *
 * The profile hook sees every call, but turns specialisation off. So the frame-evaluation hook
 * (PEP 523) serves instead, with thunks for builtins. That one costs C stack for each Python call:
 * when a thread has used an eighth of its stack, all threads change to the profile hook. There is
 * no way back until every session has stopped, because frames that began under the profile hook
 * would end unseen. */
#include "recorder/hooks/hooks.h"

#if !HAVE_MONITORING

#include "cpython/frames.h"
#include "recorder/debugger.h"
#include "recorder/events.h"
#include "recorder/thunks/thunks.h"

enum { STACK_SHARE = 8, STACK_ALLOWANCE_IF_UNKNOWN = 64 * 1024 };

static enum { HOOK_NONE, HOOK_FRAMES, HOOK_PROFILE } hook;
static bool follow_all_threads;
static PyCFunction start_thread_function;

static THREAD_LOCAL uintptr_t stack_limit = UINTPTR_MAX;
/* After a change of hooks, both see a frame end. This lets the second one keep quiet. */
static THREAD_LOCAL const Frame *last_ended;
/* Both also see a frame start, if the change comes while a user's timer runs for that start. */
static THREAD_LOCAL const Frame *started_before_change;

static ALWAYS_INLINE void enter_frame(Frame *frame) {
    PyCodeObject *code = frame_code(frame);
    if (LIKELY(!frame_is_resumed(frame))) {
        event_python_enter(code, false);
    } else if (code->co_flags & COROUTINE_FLAGS) {
        events_coroutine(EVENT_RESUME, code, frame, NULL);
    } else {
        event_python_enter(code, true);
    }
}

static ALWAYS_INLINE void leave_frame(Frame *frame, PyObject *value) {
    PyCodeObject *code = frame_code(frame);
    if (UNLIKELY(frame->owner == FRAME_OWNED_BY_GENERATOR) && code->co_flags & COROUTINE_FLAGS) {
        events_coroutine(frame_is_suspended(frame) ? EVENT_YIELD : EVENT_RETURN, code, frame,
                         value);
    } else {
        event_python_leave(code);
    }
}

static int on_profile_event(PyObject *unused, PyFrameObject *frame, int what, PyObject *argument);

/* Unlike PyEval_SetProfile, this runs no audit hook, during which `state` could go away. */
static void set_profile_function(PyThreadState *state, Py_tracefunc function) {
    state->c_profilefunc = function;
    PyThreadState_EnterTracing(state);
    PyThreadState_LeaveTracing(state);
}

static bool is_followed(const PyThreadState *state) {
    const Thread *thread = follow_all_threads ? NULL : all_threads;
    while (thread && thread->state != state) {
        thread = thread->next;
    }
    return follow_all_threads || (thread && thread->running);
}

/* A thread that has another tool's profile function keeps it. */
static void spread_profile_function(void) {
    for (PyThreadState *state = PyInterpreterState_ThreadHead(PyInterpreterState_Get()); state;
         state = PyThreadState_Next(state)) {
        bool wanted = hook == HOOK_PROFILE && is_followed(state);
        if (state->c_profilefunc == (wanted ? NULL : on_profile_event)) {
            set_profile_function(state, wanted ? on_profile_event : NULL);
        }
    }
}

static int on_profile_event(PyObject *unused, PyFrameObject *frame, int what, PyObject *argument) {
    if (what == PyTrace_CALL) {
        bool is_new = frame_of_object(frame) != started_before_change;
        started_before_change = NULL;
        if (LIKELY(is_new)) {
            enter_frame(frame_of_object(frame));
        }
    } else if (what == PyTrace_RETURN) {
        last_ended = frame_of_object(frame);
        leave_frame(frame_of_object(frame), argument);
    } else if (LIKELY(PyCFunction_Check(argument))) {
        const PyMethodDef *definition = ((PyCFunctionObject *)argument)->m_ml;
        if (what == PyTrace_C_CALL) {
            event_builtin_enter(definition, argument, NULL);
            return 0;
        }
        /* The new thread has its state by now, and cannot run until we let go of the GIL. */
        if (UNLIKELY(definition->ml_meth == start_thread_function) && follow_all_threads) {
            spread_profile_function();
        }
        event_builtin_leave(definition);
    }
    return 0;
}

static PyObject *evaluate_frame(PyThreadState *state, Frame *frame, int throwing);

static bool frame_hook_is(_PyFrameEvalFunction function) {
    return _PyInterpreterState_GetEvalFrameFunc(PyInterpreterState_Get()) == function;
}

static void apply_hook(void) {
    if (hook == HOOK_FRAMES ? frame_hook_is(_PyEval_EvalFrameDefault)
                            : frame_hook_is(evaluate_frame)) {
        _PyInterpreterState_SetEvalFrameFunc(PyInterpreterState_Get(),
                                             hook == HOOK_FRAMES ? evaluate_frame
                                                                 : _PyEval_EvalFrameDefault);
    }
    spread_profile_function();
    thunks_count(hook == HOOK_FRAMES && active_kinds.with_builtins);
}

static NEVER_INLINE bool stack_is_low(uintptr_t position) {
    if (stack_limit == UINTPTR_MAX) {
        uintptr_t bottom;
        size_t size;
        stack_limit = platform_stack_bounds(&bottom, &size) ? bottom + size - size / STACK_SHARE
                                                            : position - STACK_ALLOWANCE_IF_UNKNOWN;
    }
    if (position < stack_limit && hook == HOOK_FRAMES) {
        hook = HOOK_PROFILE;
        apply_hook();
    }
    return position < stack_limit;
}

static PyObject *evaluate_frame(PyThreadState *state, Frame *frame, int throwing) {
    uintptr_t position = stack_position();
    /* The profile hook has no events for making a generator, or for a call that is too deep. */
    if ((UNLIKELY(position < stack_limit) && stack_is_low(position)) || UNLIKELY(state->tracing) ||
        UNLIKELY(hook != HOOK_FRAMES) || UNLIKELY(state->recursion_remaining <= 0) ||
        frame_makes_generator(frame)) {
        return _PyEval_EvalFrameDefault(state, frame, throwing);
    }
    enter_frame(frame);
    if (UNLIKELY(state->c_profilefunc == on_profile_event)) {
        started_before_change = frame;
    }
    last_ended = NULL;
    PyObject *result = _PyEval_EvalFrameDefault(state, frame, throwing);
    if (LIKELY(last_ended != frame)) {
        leave_frame(frame, result);
    }
    return result;
}

static Py_ssize_t extra_index;

bool hooks_watch_code(PyCodeObject *code) {
    void *watched = NULL;
    return (_PyCode_GetExtra((PyObject *)code, extra_index, &watched) == 0 && watched) ||
           _PyCode_SetExtra((PyObject *)code, extra_index, code) == 0;
}

static void on_code_freed(void *code) {
    registry_forget_code(code);
}

bool hooks_init(void) {
    extra_index = _PyEval_RequestCodeExtraIndex(on_code_freed);
    if (extra_index < 0) {
        PyErr_SetString(PyExc_ImportError, "other tools have taken every co_extra slot");
        return false;
    }
    PyObject *module = PyImport_ImportModule("_thread");
    PyModuleDef *definition = module ? PyModule_GetDef(module) : NULL;
    /* Not the module's attribute, which gevent and debuggers replace. */
    for (const PyMethodDef *method = definition ? definition->m_methods : NULL;
         method && method->ml_name; method++) {
        if (strcmp(method->ml_name, "start_new_thread") == 0) {
            start_thread_function = method->ml_meth;
        }
    }
    Py_XDECREF(module);
    return !PyErr_Occurred();
}

bool hooks_update(const Session *starter) {
    follow_all_threads = sessions_follow_all_threads();
    /* A paused debugger waits for the end of a frame that began before the hook did. */
    bool frames_will_do = (!active_kinds.with_builtins || thunks_are_usable()) &&
                          !debugger_is_paused() && hook != HOOK_PROFILE &&
                          frame_hook_sees_every_call() &&
                          (hook == HOOK_FRAMES || frame_hook_is(_PyEval_EvalFrameDefault));
    hook = !active_sessions ? HOOK_NONE : frames_will_do ? HOOK_FRAMES : HOOK_PROFILE;
    apply_hook();
    /* As with cProfile, the starting thread's profile function is replaced, and sys.getprofile()
     * gives the profiler until it stops. */
    PyThreadState *state = PyThreadState_Get();
    if (starter && hook == HOOK_PROFILE) {
        return _PyEval_SetProfile(state, on_profile_event, starter->owner) == 0;
    }
    if (!state->c_profilefunc && starter && starter->builtins) {
        Py_XSETREF(state->c_profileobj, Py_NewRef(starter->owner));
    } else if (!state->c_profilefunc && !(hook == HOOK_FRAMES && is_followed(state))) {
        Py_CLEAR(state->c_profileobj);
    }
    return true;
}

bool hooks_are_intact(const Thread *thread) {
    return hook == HOOK_FRAMES
               ? frame_hook_is(evaluate_frame)
               : hook == HOOK_NONE || thread->state->c_profilefunc == on_profile_event;
}

bool hooks_restore(PyObject *saved, PyObject *frame, PyObject *event, PyObject *argument) {
    static const struct {
        const char *name;
        int what;
    } events[] = {{"call", PyTrace_CALL},
                  {"return", PyTrace_RETURN},
                  {"c_call", PyTrace_C_CALL},
                  {"c_return", PyTrace_C_RETURN},
                  {"c_exception", PyTrace_C_EXCEPTION}};
    PyThreadState *state = PyThreadState_Get();
    if (!state->tracing || state->c_profileobj != saved || !PyFrame_Check(frame)) {
        PyErr_SetString(PyExc_TypeError, "a profiler is not meant to be called");
        return false;
    }
    bool wanted = hook == HOOK_PROFILE && is_followed(state);
    set_profile_function(state, wanted ? on_profile_event : NULL);
    for (size_t at = 0; wanted && at < sizeof events / sizeof *events; at++) {
        if (PyUnicode_CompareWithASCIIString(event, events[at].name) == 0) {
            on_profile_event(NULL, (PyFrameObject *)frame, events[at].what, argument);
        }
    }
    return true;
}

#endif
