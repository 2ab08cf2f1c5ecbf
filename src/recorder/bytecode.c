#include "recorder/bytecode.h"

#if HAVE_MONITORING

uint64_t instructions_per_event(PyCodeObject *code) {
    return 0;
}

#else

#include <opcode.h>

/* A longer loop is taken to have a call in it, which keeps the search linear. */
enum { LONGEST_LOOP = 1024 };

typedef struct {
    unsigned char operation;
    unsigned char argument;
} Instruction;

static size_t argument_at(const Instruction *code, size_t at) {
    bool extended = at > 0 && code[at - 1].operation == EXTENDED_ARG;
    return code[at].argument | (extended ? (size_t)code[at - 1].argument << 8 : 0);
}

static bool is_among(unsigned char operation, const char *operations) {
    return operation && strchr(operations, operation);
}

static const char BACKWARD[] = {(char)JUMP_BACKWARD,
                                (char)POP_JUMP_BACKWARD_IF_TRUE,
                                (char)POP_JUMP_BACKWARD_IF_FALSE,
                                (char)POP_JUMP_BACKWARD_IF_NONE,
                                (char)POP_JUMP_BACKWARD_IF_NOT_NONE,
                                0};
static const char FORWARD[] = {JUMP_FORWARD,
                               FOR_ITER,
                               JUMP_IF_TRUE_OR_POP,
                               JUMP_IF_FALSE_OR_POP,
                               POP_JUMP_FORWARD_IF_TRUE,
                               POP_JUMP_FORWARD_IF_FALSE,
                               (char)POP_JUMP_FORWARD_IF_NONE,
                               (char)POP_JUMP_FORWARD_IF_NOT_NONE,
                               0};
static const char NO_WAY_ON[] = {(char)CALL,
                                 (char)CALL_FUNCTION_EX,
                                 YIELD_VALUE,
                                 BEFORE_WITH,
                                 CONTAINS_OP,
                                 IMPORT_NAME,
                                 RETURN_VALUE,
                                 (char)RAISE_VARARGS,
                                 RERAISE,
                                 JUMP_FORWARD,
                                 (char)JUMP_BACKWARD,
                                 0};

static bool has_silent_path(const Instruction *code, size_t first, size_t last) {
    bool reached[LONGEST_LOOP] = {true};
    for (size_t at = 0; at < last - first && at + 1 < LONGEST_LOOP; at++) {
        unsigned char operation = code[first + at].operation;
        size_t target = at + 1 + argument_at(code, first + at);
        if (reached[at] && is_among(operation, FORWARD) && target < LONGEST_LOOP) {
            reached[target] = true;
        }
        reached[at + 1] |= reached[at] && !is_among(operation, NO_WAY_ON);
    }
    return reached[last - first];
}

static bool closes_silent_loop(const Instruction *code, size_t at) {
    size_t length = is_among(code[at].operation, BACKWARD) ? argument_at(code, at) : 0;
    return length && length <= LONGEST_LOOP && length <= at + 1 &&
           has_silent_path(code, at + 1 - length, at);
}

uint64_t instructions_per_event(PyCodeObject *code) {
    static const char EVENTS[] = {(char)CALL, (char)CALL_FUNCTION_EX, YIELD_VALUE, RETURN_VALUE, 0};
    PyObject *bytes = PyCode_GetCode(code);
    if (!bytes) {
        PyErr_Clear();
        return 0;
    }
    const Instruction *instructions = (Instruction *)PyBytes_AS_STRING(bytes);
    size_t length = (size_t)PyBytes_GET_SIZE(bytes) / sizeof(Instruction);
    uint64_t count = 0;
    uint64_t events = 0;
    bool unbounded = false;
    for (size_t at = 0; at < length && !unbounded; at++) {
        count += instructions[at].operation != CACHE;
        events += is_among(instructions[at].operation, EVENTS);
        unbounded = closes_silent_loop(instructions, at);
    }
    Py_DECREF(bytes);
    return unbounded ? UNBOUNDED_RUN : count / (events ? events : 1);
}

#endif
