#include "recorder/thunks/counting.h"

#include "cpython/call_sites.h"
#include "recorder/events.h"
#include "recorder/hooks/hooks.h"
#include "recorder/thunks/adoption.h"

AddressRange interpreter_memory;

/* The calling thread, if it is recorded and in a frame that is not known to be inside a builtin. */
static ALWAYS_INLINE Thread *thread_that_may_count(void) {
    Thread *thread = this_thread;
    if (UNLIKELY(*thread->context_version != thread->builtin_version)) {
        thread = thread->in_user_code ? NULL : events_thread_for_builtins();
        if (!thread) {
            return NULL;
        }
    }
    const Frame *frame = CURRENT_FRAME(thread->state);
    return LIKELY(frame != thread->frame_in_builtin) && LIKELY(frame) &&
                   LIKELY(!thread->state->tracing)
               ? thread
               : NULL;
}

static NEVER_INLINE bool learn_site(const Thread *thread, const Frame *frame) {
    uint64_t start = clock_ticks();
    Aside aside = aside_begin();
    PyCodeObject *code = frame_code(frame);
    bool ok = (!code || hooks_watch_code(code)) && call_site_learn(frame);
    aside_end(aside);
    if (!ok) {
        events_note_out_of_memory();
    }
    events_book_own_time(thread, start);
    return ok;
}

/* NULL unless the frame's instruction is a call. */
static ALWAYS_INLINE const CallSite *site_of(const Thread *thread, const Frame *frame) {
    const CallSite *site = call_site_place(frame_instruction(frame));
    if (UNLIKELY(site->instruction != frame_instruction(frame)) && !learn_site(thread, frame)) {
        return NULL;
    }
    return site->kind == NOT_A_CALL ? NULL : site;
}

/* Until the original returns, any builtin that is called under the same frame is called by C. */
static ALWAYS_INLINE PyObject *call_inside(Thread *thread, const Frame *frame, void *a, void *b,
                                           void *c, void *d, Thunk *thunk) {
    const void *outer = thread->frame_in_builtin;
    uint64_t version = *thread->context_version;
    thread->frame_in_builtin = frame;
    PyObject *result = thunk->original(a, b, c, d);
    /* After a switch of greenlets, `outer` may have left its builtin. */
    thread->frame_in_builtin = LIKELY(version == *thread->context_version) ? outer : NULL;
    return result;
}

/* Whether `caller` is in the code of a specialised instruction, whose every call is the frame's
 * own. The self-test shows where they are: all else that it calls goes through `vectorcall`. */
static bool is_specialised_instruction(const Thread *thread, const void *caller) {
    enum { MOST = 16 };
    static const void *places[MOST];
    for (size_t at = 0; at < MOST; at++) {
        places[at] = !places[at] && thread->calibrating ? caller : places[at];
        if (places[at] == caller || !places[at]) {
            return places[at] != NULL;
        }
    }
    return false;
}

/* Only a specialised instruction, or a builtin that has not been adopted, gets here before another
 * thunk. An extension that calls `ml_meth` itself may do so when the callable has been freed. */
static NEVER_INLINE PyObject *count_if_frame_calls_it(TARGET_PARAMETERS) {
    Thread *thread = range_holds(interpreter_memory, caller) ? thread_that_may_count() : NULL;
    if (UNLIKELY(!thread)) {
        return thunk->original(a, b, c, d);
    }
    const Frame *frame = CURRENT_FRAME(thread->state);
    const CallSite *site = site_of(thread, frame);
    PyObject *callable = LIKELY(site) ? call_site_callable(frame, site) : NULL;
    const PyMethodDef *definition = LIKELY(callable) ? builtin_definition(callable) : NULL;
    if (UNLIKELY(!definition || ANY_FUNCTION(definition->ml_meth) != thunk->stand_in)) {
        return thunk->original(a, b, c, d);
    }
    if (definition == thunk->definition && caller != thunk->known_caller &&
        is_specialised_instruction(thread, caller)) {
        thunk->known_caller = caller;
    }
    event_builtin_enter(definition, callable, a);
    PyObject *result = call_inside(thread, frame, a, b, c, d, thunk);
    event_builtin_leave(definition);
    return result;
}

static NEVER_INLINE PyObject *count_known_call(TARGET_PARAMETERS) {
    Thread *thread = this_thread;
    const PyMethodDef *definition = thunk->definition;
    if (UNLIKELY(!fast_enter_builtin(thread, definition)) &&
        !events_try_enter_builtin(definition)) {
        return count_if_frame_calls_it(a, b, c, d, thunk, thunk->known_caller);
    }
    PyObject *result = call_inside(thread, CURRENT_FRAME(thread->state), a, b, c, d, thunk);
    event_builtin_leave(definition);
    return result;
}

/* Each way out is a jump, so that the cheap ones save no registers. */
PyObject *count_c_function(TARGET_PARAMETERS) {
    const Thread *thread = this_thread;
    if (LIKELY(*thread->context_version == thread->builtin_version) || thread->in_user_code) {
        if (CURRENT_FRAME(thread->state) == thread->frame_in_builtin || thread->state->tracing) {
            return thunk->original(a, b, c, d);
        }
        if (LIKELY(caller == thunk->known_caller)) {
            return count_known_call(a, b, c, d, thunk, caller);
        }
    }
    return count_if_frame_calls_it(a, b, c, d, thunk, caller);
}

/* Compares addresses only, as the site's callable may have been freed. */
static ALWAYS_INLINE bool is_called_by_site(const Thread *thread, const Frame *frame,
                                            PyObject *callable, WayOfCalling way) {
    const CallSite *site = site_of(thread, frame);
    if (!site) {
        return false;
    }
    PyObject *expected = call_site_callable(frame, site);
    if (expected != callable) {
        return binds_methods_for_tracing(thread->state) && expected &&
               Py_IS_TYPE(expected, &PyMethodDescr_Type) &&
               builtin_definition(expected) == builtin_definition(callable);
    }
    return site->kind == PLAIN_CALL ||
           !call_site_is_unpacking(thread->state, site, stack_position(), way, thread->calibrating);
}

/* `first` is the first argument, or NULL. */
static ALWAYS_INLINE PyObject *count_object(PyObject *callable, void *b, void *c, void *d,
                                            Thunk *thunk, PyObject *first, WayOfCalling way) {
    Thread *thread = thread_that_may_count();
    if (!thread) {
        return thunk->original(callable, b, c, d);
    }
    const Frame *frame = CURRENT_FRAME(thread->state);
    const PyMethodDef *definition = builtin_definition(callable);
    bool fits = !Py_IS_TYPE(callable, &PyMethodDescr_Type) ||
                (first && PyObject_TypeCheck(first, PyDescr_TYPE(callable)));
    if (!definition || !fits || !is_called_by_site(thread, frame, callable, way)) {
        return call_inside(thread, frame, callable, b, c, d, thunk);
    }
    HeapMark mark = heap_mark();
    event_builtin_enter(definition, callable, first);
    PyObject *result = call_inside(thread, frame, callable, b, c, d, thunk);
    event_builtin_leave(definition);
    if (!range_holds(interpreter_memory, definition)) {
        adopt_newest(heap_growth(mark));
    }
    return result;
}

PyObject *count_vectorcall(TARGET_PARAMETERS) {
    PyObject *first = PyVectorcall_NARGS((size_t)c) ? *(PyObject **)b : NULL;
    return count_object(a, b, c, d, thunk, first, d ? WAY_KEYWORDS : WAY_POSITIONAL);
}

PyObject *count_tuple_call(TARGET_PARAMETERS) {
    return count_object(a, b, c, d, thunk, NULL, WAY_TUPLE);
}
