/* Frames and bytecode as the line sampler reads them: from another thread, without the GIL. */
#pragma once

#include <Python.h>
#include <stdbool.h>

/* Copies memory that may be gone. Returns false if it is. */
typedef bool ReadMemory(void *reader, uintptr_t address, void *copy, size_t size);

/* Any of it may be rubbish, as the frame can end while it is read. */
typedef struct {
    uintptr_t code;
    uintptr_t previous; /* the frame that called it, or 0 */
    uintptr_t instruction;
    uintptr_t instruction_field; /* where the frame keeps `instruction` */
    int32_t bytecode_copy; /* a free-threaded build has one for each thread */
} SampledFrame;

/* The address of the thread's innermost frame, or 0. */
uintptr_t sampling_top_frame(const PyThreadState *state, ReadMemory *read, void *reader);

bool sampling_read_frame(uintptr_t address, SampledFrame *frame, ReadMemory *read, void *reader);

/* For the rest, the caller keeps the code from being freed. */

/* The index of the frame's instruction, or NOT_IN_CODE. */
enum { NOT_IN_CODE = -1 };
int sampling_instruction_index(const SampledFrame *frame, ReadMemory *read, void *reader);

/* An instruction that has no line gets that of the one before it. Never 0. */
uint32_t sampling_line(const PyCodeObject *code, int index);

typedef enum {
    INSTRUCTION_PLAIN,
    INSTRUCTION_CALL,
    INSTRUCTION_MAY_CALL, /* an operator, attribute or loop step that may run a Python function */
    INSTRUCTION_BOUNDARY, /* enters or leaves its frame */
} InstructionKind;

/* `in_callee` says that there is a frame above this one. */
InstructionKind sampling_instruction_kind(const PyCodeObject *code, int index, bool in_callee);

#define FORK_WARNS_OF_THREADS (PY_VERSION_HEX >= 0x030C0000)

/* With the GIL: the calling thread's innermost frame, and whether `frame` has called another that
 * is still running. */
uintptr_t sampling_own_frame(void);
bool sampling_is_below_own_frame(uintptr_t frame);
