#include "cpython/stack_depths.h"

#include <opcode.h>

enum { UNREACHED = -1 };

typedef struct {
    unsigned char operation;
    unsigned char argument;
} Unit;

typedef struct {
    const Unit *units; /* plain instructions, each followed by zeros for its caches */
    int length;
    int deepest;
    int *depths; /* by unit: before the instruction */
    int *pending; /* instructions that were reached but not yet followed */
    size_t pending_count;
} Walk;

/* 1 for a jump forwards, -1 for one backwards, and 0 for anything else. */
static int jump_direction(int operation) {
    switch (operation) {
#if PY_VERSION_HEX < 0x030C0000
    case JUMP_IF_FALSE_OR_POP:
    case JUMP_IF_TRUE_OR_POP:
    case POP_JUMP_FORWARD_IF_FALSE:
    case POP_JUMP_FORWARD_IF_TRUE:
    case POP_JUMP_FORWARD_IF_NONE:
    case POP_JUMP_FORWARD_IF_NOT_NONE:
#else
    case POP_JUMP_IF_FALSE:
    case POP_JUMP_IF_TRUE:
    case POP_JUMP_IF_NONE:
    case POP_JUMP_IF_NOT_NONE:
#endif
    case FOR_ITER:
    case SEND:
    case JUMP_FORWARD:
        return 1;
#if PY_VERSION_HEX < 0x030C0000
    case POP_JUMP_BACKWARD_IF_FALSE:
    case POP_JUMP_BACKWARD_IF_TRUE:
    case POP_JUMP_BACKWARD_IF_NONE:
    case POP_JUMP_BACKWARD_IF_NOT_NONE:
#endif
    case JUMP_BACKWARD:
    case JUMP_BACKWARD_NO_INTERRUPT:
        return -1;
    default:
        return 0;
    }
}

static bool goes_on(int operation) {
    switch (operation) {
#ifdef RETURN_CONST
    case RETURN_CONST:
#endif
    case RETURN_VALUE:
    case RAISE_VARARGS:
    case RERAISE:
    case JUMP_FORWARD:
    case JUMP_BACKWARD:
    case JUMP_BACKWARD_NO_INTERRUPT:
        return false;
    default:
        return true;
    }
}

static bool is_call(int operation) {
    switch (operation) {
#ifdef PRECALL
    case PRECALL:
#endif
#ifdef CALL_KW
    case CALL_KW:
#endif
    case CALL:
    case CALL_FUNCTION_EX:
        return true;
    default:
        return false;
    }
}

static int argument_at(const Walk *walk, int at) {
    unsigned argument = walk->units[at].argument;
    for (int back = 1; back < 4 && back <= at && walk->units[at - back].operation == EXTENDED_ARG;
         back++) {
        argument |= (unsigned)walk->units[at - back].argument << 8 * back;
    }
    return (int)(argument & INT_MAX);
}

static int next_instruction(const Walk *walk, int at) {
    do {
        at++;
    } while (at < walk->length && walk->units[at].operation == CACHE);
    return at;
}

static int64_t depth_after(const Walk *walk, int at, bool jumping) {
    int operation = walk->units[at].operation;
    /* A generator goes on with the value that was sent to it, which 3.13 was the first to count. */
    int effect =
        operation == RETURN_GENERATOR
            ? 1
            : PyCompile_OpcodeStackEffectWithJump(operation, argument_at(walk, at), jumping);
    return (int64_t)walk->depths[at] + effect;
}

/* Code that was made by hand may hold anything, so all is checked. */
static void reach(Walk *walk, int64_t at, int64_t depth) {
    if (at >= 0 && at < walk->length && depth >= 0 && depth <= walk->deepest &&
        walk->depths[at] == UNREACHED) {
        walk->depths[at] = (int)depth;
        /* NOLINTNEXTLINE(clang-analyzer-security.ArrayBound): each unit is pushed once at most */
        walk->pending[walk->pending_count++] = (int)at;
    }
}

/* Six bits to a byte, highest first; the seventh bit says that more follow. */
static uint32_t read_handler_number(const unsigned char **at, const unsigned char *end) {
    uint32_t number = 0;
    for (bool more = true; more && *at < end; (*at)++) {
        number = number << 6 | (**at & 0x3FU);
        more = **at & 0x40;
    }
    return number;
}

static void reach_handlers(Walk *walk, PyObject *table) {
    const unsigned char *at = (const unsigned char *)PyBytes_AS_STRING(table);
    for (const unsigned char *end = at + PyBytes_GET_SIZE(table); at < end;) {
        read_handler_number(&at, end); /* the start and the length of what it covers */
        read_handler_number(&at, end);
        uint32_t handler = read_handler_number(&at, end);
        uint32_t depth_and_flag = read_handler_number(&at, end);
        /* The exception is pushed, and with the flag also the place where it was raised. */
        reach(walk, handler, (int64_t)(depth_and_flag >> 1) + (depth_and_flag & 1) + 1);
    }
}

/* Returns the number of calls that can be reached. */
static size_t follow_all(Walk *walk) {
    size_t calls = 0;
    while (walk->pending_count) {
        int at = walk->pending[--walk->pending_count];
        int operation = walk->units[at].operation;
        int next = next_instruction(walk, at);
        if (jump_direction(operation)) {
            reach(walk, next + (int64_t)jump_direction(operation) * argument_at(walk, at),
                  depth_after(walk, at, true));
        }
        if (goes_on(operation)) {
            reach(walk, next, depth_after(walk, at, false));
        }
        calls += is_call(operation);
    }
    return calls;
}

/* A call leaves its result where its part of the stack began. */
static int64_t depth_of_result(const Walk *walk, int at) {
#ifdef PRECALL
    if (walk->units[at].operation == PRECALL) {
        return depth_after(walk, at, false) - 2;
    }
#endif
    return depth_after(walk, at, false) - 1;
}

static CodeCalls *list_calls(Walk *walk, const PyCodeObject *code) {
    memset(walk->depths, 0xFF, (size_t)walk->length * sizeof *walk->depths);
    reach(walk, 0, 0);
    reach_handlers(walk, code->co_exceptiontable);
    CodeCalls *calls = calloc(1, sizeof *calls + follow_all(walk) * sizeof *calls->items);
    for (int at = 0; calls && at < walk->length; at++) {
        int operation = walk->units[at].operation;
        int64_t depth = walk->depths[at] != UNREACHED && is_call(operation)
                            ? depth_of_result(walk, at)
                            : UNREACHED;
        if (depth >= 0 && depth + 1 < walk->deepest) {
            calls->items[calls->count++] =
                (CodeCall){(uint32_t)at, (uint32_t)(code->co_nlocalsplus + depth),
                           operation == CALL_FUNCTION_EX};
        }
    }
    return calls;
}

CodeCalls *code_find_calls(PyCodeObject *code) {
    PyObject *bytes = PyCode_GetCode(code);
    if (!bytes) {
        return NULL;
    }
    Walk walk = {.units = (const Unit *)PyBytes_AS_STRING(bytes),
                 .length = (int)(PyBytes_GET_SIZE(bytes) / (Py_ssize_t)sizeof(Unit)),
                 .deepest = code->co_stacksize};
    walk.depths = malloc((2 * (size_t)walk.length + 1) * sizeof *walk.depths);
    CodeCalls *calls = NULL;
    if (walk.depths) {
        walk.pending = walk.depths + walk.length;
        calls = list_calls(&walk, code);
    }
    free(walk.depths);
    Py_DECREF(bytes);
    return calls;
}
