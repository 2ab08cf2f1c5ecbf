/* Reads the interpreter's own frames, of the calling thread. */
#pragma once

#include "cpython/compat.h"

#define Py_BUILD_CORE
#if PY_VERSION_HEX >= 0x030E0000
#include <internal/pycore_interpframe_structs.h>
#else
#include <internal/pycore_frame.h>
#endif
#undef Py_BUILD_CORE

typedef struct _PyInterpreterFrame Frame; /* NOLINT(bugprone-reserved-identifier) */

/* From 3.14 on, a frame's references have flags in their lowest bits. */
#if PY_VERSION_HEX >= 0x030E0000
#define FRAME_OBJECT(reference) ((PyObject *)((reference).bits & ~(uintptr_t)3))
#else
#define FRAME_OBJECT(reference) ((PyObject *)(reference))
#endif

/* The instruction that is being run. */
static inline const void *frame_instruction(const Frame *frame) {
#if PY_VERSION_HEX >= 0x030D0000
    return frame->instr_ptr;
#else
    return frame->prev_instr;
#endif
}

/* NULL for the frames that the interpreter puts between those of functions. */
static inline PyCodeObject *frame_code(const Frame *frame) {
#if PY_VERSION_HEX >= 0x030C0000
    if (frame->owner > FRAME_OWNED_BY_FRAME_OBJECT || !FRAME_OBJECT(frame->f_funcobj) ||
        !PyFunction_Check(FRAME_OBJECT(frame->f_funcobj))) {
        return NULL;
    }
#endif
#if PY_VERSION_HEX >= 0x030D0000
    return (PyCodeObject *)FRAME_OBJECT(frame->f_executable);
#else
    return frame->f_code;
#endif
}

/* Variables come first, then the stack of values. What was popped stays there, perhaps freed. */
static inline PyObject *frame_slot(const Frame *frame, size_t index) {
    return FRAME_OBJECT(frame->localsplus[index]);
}

/* From inside a hook that has heard of `code`. NULL if its frame is not to be found. */
static inline const Frame *frame_of_starting_code(const PyCodeObject *code) {
    const PyThreadState *state = PyThreadState_Get();
    const Frame *frame = CURRENT_FRAME(state);
#if !HAVE_MONITORING
    /* The frame-evaluation hook hears of a frame when it is pushed, before it is the current. */
    Py_ssize_t size = code->co_nlocalsplus + code->co_stacksize + (Py_ssize_t)FRAME_SPECIALS_SIZE;
    if ((!frame || frame->f_code != code) && state->datastack_chunk &&
        state->datastack_top - state->datastack_chunk->data >= size) {
        frame = (const Frame *)(state->datastack_top - size);
    }
#endif
    return frame && frame_code(frame) == code ? frame : NULL;
}

/* These are borrowed. `frame` is one that has code. */
static inline PyObject *frame_globals(const Frame *frame) {
    return frame->f_globals;
}

static inline PyObject *frame_function_name(const Frame *frame) {
#if PY_VERSION_HEX >= 0x030C0000
    return ((PyFunctionObject *)FRAME_OBJECT(frame->f_funcobj))->func_qualname;
#else
    return frame->f_func->func_qualname;
#endif
}

#if !HAVE_MONITORING

/* What the two hooks of 3.11 need. */

static inline Frame *frame_of_object(PyFrameObject *object) {
    return object->f_frame;
}

/* The first step of a generator is its call. */
static inline bool frame_is_resumed(Frame *frame) {
    return frame->owner == FRAME_OWNED_BY_GENERATOR &&
           !is_before_first_step(frame->f_code, _PyInterpreterFrame_LASTI(frame));
}

static inline bool frame_is_suspended(Frame *frame) {
    return frame->owner == FRAME_OWNED_BY_GENERATOR &&
           _PyFrame_GetGenerator(frame)->gi_frame_state == FRAME_SUSPENDED;
}

/* Such a frame only makes the generator, and returns it. */
static inline bool frame_makes_generator(const Frame *frame) {
    return frame->f_code->co_flags & (CO_GENERATOR | CO_COROUTINE | CO_ASYNC_GENERATOR) &&
           frame->owner != FRAME_OWNED_BY_GENERATOR;
}

#endif
