#define Py_BUILD_CORE_MODULE
#include "cpython/sampling.h"

#include <opcode.h>

/* The interpreter does not export its tables of opcodes, so this file has its own copies. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
#define _PyOpcode_Caches sampling_caches
#define _PyOpcode_Deopt sampling_general_opcodes
#if PY_VERSION_HEX >= 0x030D0000
#define _PyOpcode_OpName sampling_unused_names
#define _PyOpcode_PseudoTargets sampling_unused_targets
#define _PyOpcode_macro_expansion sampling_unused_expansions
#define _PyOpcode_num_popped sampling_unused_popped
#define _PyOpcode_num_pushed sampling_unused_pushed
#define _PyOpcode_opcode_metadata sampling_unused_metadata
#define NEED_OPCODE_METADATA
#include <internal/pycore_code.h>
#include <internal/pycore_opcode_metadata.h>
#else
#define _PyOpcode_Jump sampling_unused_jumps
#define NEED_OPCODE_TABLES
#include <internal/pycore_opcode.h>
#endif
/* NOLINTEND(bugprone-reserved-identifier) */

#if PY_VERSION_HEX >= 0x030E0000
#include <internal/pycore_interpframe_structs.h>
#else
#include <internal/pycore_frame.h>
#endif

#if PY_VERSION_HEX >= 0x030D0000
#define CODE_FIELD f_executable
#define INSTRUCTION_FIELD instr_ptr
#else
#define CODE_FIELD f_code
#define INSTRUCTION_FIELD prev_instr
#endif

#if defined(Py_GIL_DISABLED) && PY_VERSION_HEX >= 0x030E0000
#define HAVE_BYTECODE_COPIES
#endif

/* From 3.14 on, the low bits of a frame's references are tags. */
#define REFERENCE_TAGS ((uintptr_t)3)

enum { INSTRUCTION_BYTES = 2 };

static uintptr_t read_pointer(uintptr_t address, ReadMemory *read, void *reader) {
    uintptr_t pointer;
    return read(reader, address, &pointer, sizeof pointer) ? pointer : 0;
}

uintptr_t sampling_top_frame(const PyThreadState *state, ReadMemory *read, void *reader) {
#if PY_VERSION_HEX >= 0x030D0000
    return read_pointer((uintptr_t)&state->current_frame, read, reader);
#else
    uintptr_t c_frame = read_pointer((uintptr_t)&state->cframe, read, reader);
    return read_pointer(c_frame + offsetof(_PyCFrame, current_frame), read, reader);
#endif
}

bool sampling_read_frame(uintptr_t address, SampledFrame *frame, ReadMemory *read, void *reader) {
    _PyInterpreterFrame copy;
    if (address % sizeof(void *) ||
        !read(reader, address, &copy, offsetof(_PyInterpreterFrame, localsplus))) {
        return false;
    }
    *frame = (SampledFrame){.previous = (uintptr_t)copy.previous,
                            .instruction = (uintptr_t)copy.INSTRUCTION_FIELD,
                            .instruction_field =
                                address + offsetof(_PyInterpreterFrame, INSTRUCTION_FIELD)};
    memcpy(&frame->code, (const void *)&copy.CODE_FIELD, sizeof frame->code);
    frame->code &= ~REFERENCE_TAGS;
#ifdef HAVE_BYTECODE_COPIES
    frame->bytecode_copy = copy.tlbc_index;
#endif
    return true;
}

int sampling_instruction_index(const SampledFrame *frame, ReadMemory *read, void *reader) {
    const PyCodeObject *code = (const PyCodeObject *)frame->code;
    uintptr_t first = (uintptr_t)code->co_code_adaptive;
#ifdef HAVE_BYTECODE_COPIES
    if (frame->bytecode_copy > 0) {
        first = read_pointer((uintptr_t)code->co_tlbc->entries +
                                 (size_t)frame->bytecode_copy * sizeof(void *),
                             read, reader);
    }
#endif
    /* Before 3.13, a frame that has not started points just before its code. */
    if (frame->instruction + INSTRUCTION_BYTES == first) {
        return 0;
    }
    uintptr_t index = (frame->instruction - first) / INSTRUCTION_BYTES;
    return index < (uintptr_t)code->ob_base.ob_size ? (int)index : NOT_IN_CODE;
}

/* An entry of the table of locations starts with the only byte of it that has the high bit. That
 * byte has the form of the entry, and the number of instructions that it covers. */
enum { ENTRY_START = 128, FORM_SHIFT = 3, FORM_MASK = 15, LENGTH_MASK = 7 };
enum { FORM_SAME_LINE = 10, FORM_NO_COLUMNS = 13, FORM_LONG = 14 };
enum { DIGIT_BITS = 6, DIGIT_MASK = 63, MORE_DIGITS = 64 };

static int64_t line_step(const unsigned char *entry, const unsigned char *end) {
    int form = *entry >> FORM_SHIFT & FORM_MASK;
    if (form != FORM_NO_COLUMNS && form != FORM_LONG) {
        return form > FORM_SAME_LINE && form < FORM_NO_COLUMNS ? form - FORM_SAME_LINE : 0;
    }
    uint32_t value = 0;
    for (int shift = 0; ++entry < end && shift < 32; shift += DIGIT_BITS) {
        value |= (uint32_t)(*entry & DIGIT_MASK) << shift;
        if (!(*entry & MORE_DIGITS)) {
            break;
        }
    }
    return value & 1 ? -(int64_t)(value >> 1) : value >> 1;
}

/* PyCode_Addr2Line may use tables that another thread is building. */
uint32_t sampling_line(const PyCodeObject *code, int index) {
    const PyBytesObject *table = (const PyBytesObject *)code->co_linetable;
    const unsigned char *at = (const unsigned char *)table->ob_sval;
    const unsigned char *end = at + table->ob_base.ob_size;
    int64_t line = code->co_firstlineno;
    for (; at < end && index >= 0; at++) {
        if (*at & ENTRY_START) {
            line += line_step(at, end);
            index -= (*at & LENGTH_MASK) + 1;
        }
    }
    return line > 0 && line <= INT32_MAX ? (uint32_t)line : 1;
}

static int opcode_at(const PyCodeObject *code, int index) {
    return (unsigned char)code->co_code_adaptive[(size_t)index * INSTRUCTION_BYTES];
}

/* Without specialisation, and without the instrumentation that the recorder causes. */
static int general_opcode(int opcode) {
    switch (opcode) {
#if PY_VERSION_HEX >= 0x030C0000
    case INSTRUMENTED_RESUME:
        return RESUME;
    case INSTRUMENTED_YIELD_VALUE:
        return YIELD_VALUE;
    case INSTRUMENTED_CALL:
        return CALL;
    case INSTRUMENTED_CALL_FUNCTION_EX:
        return CALL_FUNCTION_EX;
    case INSTRUMENTED_LOAD_SUPER_ATTR:
        return LOAD_SUPER_ATTR;
#ifdef RETURN_CONST
    case RETURN_CONST:
    case INSTRUMENTED_RETURN_CONST:
#endif
    case INSTRUMENTED_RETURN_VALUE:
        return RETURN_VALUE;
#endif
#ifdef CALL_KW
    case INSTRUMENTED_CALL_KW:
        return CALL_KW;
#endif
    default:
        return sampling_general_opcodes[opcode];
    }
}

/* Before 3.13, a frame that has called another may point into the cache after its instruction. */
static int start_of_instruction(const PyCodeObject *code, int index) {
#if PY_VERSION_HEX < 0x030D0000
    int start = 0;
    for (int next = 0; next <= index;
         next += 1 + sampling_caches[general_opcode(opcode_at(code, next))]) {
        start = next;
    }
    return start;
#else
    return index;
#endif
}

static bool may_call(int opcode) {
    switch (opcode) {
    case FOR_ITER:
    case SEND:
#if PY_VERSION_HEX >= 0x030C0000
    case FOR_ITER_GEN:
    case SEND_GEN:
    case LOAD_ATTR_PROPERTY:
#endif
#if PY_VERSION_HEX >= 0x030E0000
    case BINARY_OP_SUBSCR_GETITEM:
#else
    case BINARY_SUBSCR_GETITEM:
#endif
        return true;
    default: /* one that could be specialised for built-in types, but is not */
#if PY_VERSION_HEX < 0x030C0000
        if (opcode == BINARY_OP_ADAPTIVE || opcode == COMPARE_OP_ADAPTIVE ||
            opcode == LOAD_ATTR_ADAPTIVE || opcode == STORE_ATTR_ADAPTIVE ||
            opcode == BINARY_SUBSCR_ADAPTIVE || opcode == STORE_SUBSCR_ADAPTIVE) {
            return true;
        }
#endif
        return sampling_general_opcodes[opcode] == opcode && sampling_caches[opcode] > 0;
    }
}

InstructionKind sampling_instruction_kind(const PyCodeObject *code, int index, bool in_callee) {
    int opcode = opcode_at(code, in_callee ? start_of_instruction(code, index) : index);
    switch (index <= code->_co_firsttraceable ? RESUME : general_opcode(opcode)) {
    case RESUME:
    case RETURN_VALUE:
    case YIELD_VALUE:
        return INSTRUCTION_BOUNDARY;
    case CALL:
    case CALL_FUNCTION_EX:
#ifdef CALL_KW
    case CALL_KW:
#endif
#ifdef PRECALL
    case PRECALL:
#endif
        return INSTRUCTION_CALL;
    default:
        return may_call(opcode) ? INSTRUCTION_MAY_CALL : INSTRUCTION_PLAIN;
    }
}

static bool read_directly(void *reader, uintptr_t address, void *copy, size_t size) {
    memcpy(copy, (const void *)address, size);
    return true;
}

uintptr_t sampling_own_frame(void) {
    return sampling_top_frame(PyThreadState_Get(), read_directly, NULL);
}

bool sampling_is_below_own_frame(uintptr_t frame) {
    const _PyInterpreterFrame *above = (const _PyInterpreterFrame *)sampling_own_frame();
    while (above && (uintptr_t)above->previous != frame) {
        above = above->previous;
    }
    return above != NULL;
}
