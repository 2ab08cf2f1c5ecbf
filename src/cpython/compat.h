/* All that differs between CPython versions, and all that is read from CPython's own structures. */
#pragma once

#include <Python.h>
#include <stdbool.h>

#include "cpython/free_threading.h"

#if PY_VERSION_HEX < 0x030B0000
#error "everycall needs CPython 3.11 or later"
#endif

#define HAVE_MONITORING (PY_VERSION_HEX >= 0x030C0000)

/* Counting builtins through thunks rests on the GIL, and on what is known of these versions. */
#if PY_VERSION_HEX < 0x03100000 && !defined(Py_GIL_DISABLED) && !defined(Py_DEBUG)
#define INTERPRETER_SUITS_THUNKS 1
#else
#define INTERPRETER_SUITS_THUNKS 0
#endif

/* Before 3.11.4, a specialised subscript calls __getitem__ without the frame-evaluation hook. */
static inline bool frame_hook_sees_every_call(void) {
    return Py_Version >= 0x030B04F0;
}

#if PY_VERSION_HEX < 0x030D0000
#define Py_IsFinalizing _Py_IsFinalizing
#endif

#if PY_VERSION_HEX >= 0x030D0000
#define CURRENT_FRAME(thread) ((thread)->current_frame)
#else
#define CURRENT_FRAME(thread) ((thread)->cframe->current_frame)
#endif

/* What CURRENT_FRAME is in a thread that runs no Python code. */
#if PY_VERSION_HEX >= 0x030F0000
#define NO_FRAME(thread) ((thread)->base_frame)
#else
#define NO_FRAME(thread) NULL
#endif

#if PY_VERSION_HEX >= 0x030C0000
#define RECURSION_LEFT(thread) ((thread)->py_recursion_remaining)
#else
#define RECURSION_LEFT(thread) ((thread)->recursion_remaining)
#endif

/* Whether the pending exception is one for which Python ends itself with SIGINT. */
static inline bool was_interrupted(void) {
#if PY_VERSION_HEX >= 0x030E0000
    return PyErr_ExceptionMatches(PyExc_KeyboardInterrupt);
#else
    return PyErr_Occurred() == PyExc_KeyboardInterrupt;
#endif
}

/* The running frame, only as an identity. */
static inline const void *running_frame(const PyThreadState *state) {
    return CURRENT_FRAME(state);
}

/* Changes whenever the thread enters another asyncio task or greenlet: both swap the context. */
static inline const uint64_t *context_version_address(const PyThreadState *state) {
    return &state->context_ver;
}

/* Identifies the running stack. Each greenlet has its own storage for frames, whose first chunk
 * lasts as long as it does. 0 until the stack has run a function that is not a generator. */
static inline uintptr_t running_stack(const PyThreadState *state) {
    const _PyStackChunk *chunk = state->datastack_chunk;
    while (chunk && chunk->previous) {
        chunk = chunk->previous;
    }
    return (uintptr_t)chunk;
}

/* Whether a frame at this instruction has yet to run its first step. */
static inline bool is_before_first_step(const PyCodeObject *code, Py_ssize_t instruction) {
    return instruction <= code->_co_firsttraceable;
}

/* False for code that only describes a function compiled to C, which has zeros or nothing. */
static inline bool has_instructions(PyCodeObject *code) {
    return Py_SIZE(code) > 0 && code->co_code_adaptive[0] != 0;
}

#define COROUTINE_FLAGS (CO_COROUTINE | CO_ITERABLE_COROUTINE | CO_ASYNC_GENERATOR)

/* Waiting is measured by frame. One that is compiled to C, as by Cython, runs in its caller's. */
static inline bool is_coroutine_with_frame(PyCodeObject *code) {
    return code->co_flags & COROUTINE_FLAGS && has_instructions(code);
}

#if HAVE_MONITORING
#include <opcode.h>

/* Whether the instruction at this offset in bytes is a `super().name` that raises call events. */
static inline bool is_super_lookup(PyCodeObject *code, long offset) {
    return offset >= 0 && offset < Py_SIZE(code) * (Py_ssize_t)sizeof(uint16_t) &&
           (unsigned char)code->co_code_adaptive[offset] == INSTRUMENTED_LOAD_SUPER_ATTR;
}

#define UNKNOWN_MONITORING_VERSION UINT64_MAX

/* Changes whenever a tool sets its global events. Code that is running always has the latest. */
static inline uint64_t monitoring_version(void) {
    PyFrameObject *frame = PyEval_GetFrame();
    if (!frame) {
        return UNKNOWN_MONITORING_VERSION;
    }
    PyCodeObject *code = PyFrame_GetCode(frame);
    uint64_t version = code->_co_instrumentation_version;
    Py_DECREF(code);
    return version;
}

/* From 3.13 on, the version has 32 bits and grows by 256. At its end, set_events fails for good. */
static inline bool monitoring_versions_run_low(void) {
    uint64_t version = monitoring_version();
    return version != UNKNOWN_MONITORING_VERSION && version >= UINT32_C(0xF0000000);
}
#endif

/* cProfile counts as a builtin a C function, and a method descriptor with an object that fits it.
 * Returns NULL for any other kind of callable. */
static inline PyMethodDef *builtin_definition(PyObject *callable) {
    const PyTypeObject *type = Py_TYPE(callable);
    if (type == &PyMethodDescr_Type) {
        return ((PyMethodDescrObject *)callable)->d_method;
    }
    return type == &PyCFunction_Type || type->tp_base == &PyCFunction_Type
               ? ((PyCFunctionObject *)callable)->m_ml
               : NULL;
}

/* While a trace or profile function is set, 3.11 binds a method descriptor before each call. */
static inline bool binds_methods_for_tracing(const PyThreadState *state) {
#if HAVE_MONITORING
    return false;
#else
    return state->cframe->use_tracing;
#endif
}

/* Differs between types, and changes with any of their attributes. 0 if the type has none now. */
static inline unsigned type_version(const PyTypeObject *type) {
#if PY_VERSION_HEX < 0x030D0000
    return type->tp_flags & Py_TPFLAGS_VALID_VERSION_TAG ? type->tp_version_tag : 0;
#else
    return type->tp_version_tag;
#endif
}

/* The attribute as the type's method resolution order has it, unbound; borrowed, or NULL. */
static inline PyObject *type_attribute(PyTypeObject *type, PyObject *name) {
    return _PyType_Lookup(type, name);
}

/* ThreadSanitizer cannot see the interpreter's locks, so it is told where the recorder's turn may
 * pass to another thread. */
#if defined(__SANITIZE_THREAD__)
#include <sanitizer/tsan_interface.h>
#define TURN_MAY_PASS() (__tsan_release(Py_Ellipsis), __tsan_acquire(Py_Ellipsis))
#else
#define TURN_MAY_PASS() ((void)0)
#endif

/* Brackets any use of Python from a hook: it raises no events, and leaves a pending exception
 * alone. Other threads may run in between, so nothing read before it is known to hold after it. */
typedef struct {
    PyThreadState *state;
    PyObject *type;
    PyObject *value;
    PyObject *traceback;
} Aside;

static inline Aside aside_begin(void) {
    Aside aside = {.state = PyThreadState_Get()};
    TURN_MAY_PASS();
    PyThreadState_EnterTracing(aside.state);
    PyErr_Fetch(&aside.type, &aside.value, &aside.traceback);
    return aside;
}

/* Discards any exception raised since aside_begin. */
static inline void aside_end(Aside aside) {
    PyErr_Restore(aside.type, aside.value, aside.traceback);
    PyThreadState_LeaveTracing(aside.state);
    TURN_MAY_PASS();
}
