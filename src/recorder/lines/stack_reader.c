#include "recorder/lines/stack_reader.h"

#include "recorder/events.h"

/* The interpreter puts frames of its own between those of functions. */
enum { MOST_LINKS = 3 * DEEPEST_STACK };

static FunctionId function_of_code(uintptr_t code) {
    return (FunctionId)key_map_get(&registry.codes, code);
}

/* Keeps the frames whose code the recorder knows. Returns false if the chain breaks. */
static bool read_frames(StackReader *reader, const PyThreadState *state) {
    MemoryCopy *memory = &reader->memory;
    uintptr_t address = sampling_top_frame(state, memory_copy_read, memory);
    reader->frame_count = 0;
    reader->top = (SampledFrame){0};
    for (size_t links = 0; address; links++) {
        SampledFrame frame;
        if (links == MOST_LINKS ||
            !sampling_read_frame(address, &frame, memory_copy_read, memory)) {
            return false;
        }
        FunctionId function = function_of_code(frame.code);
        int index = function == NO_FUNCTION
                        ? NOT_IN_CODE
                        : sampling_instruction_index(&frame, memory_copy_read, memory);
        if (index != NOT_IN_CODE) {
            if (reader->frame_count == DEEPEST_STACK) {
                reader->too_deep = true;
                break;
            }
            reader->frames[reader->frame_count++] =
                (KnownFrame){(const PyCodeObject *)frame.code, index, function};
        } else if (function != NO_FUNCTION) {
            reader->frame_count = 0; /* it was being replaced, so what lay above it had ended */
        }
        if (links == 0) {
            reader->top = frame;
        }
        address = frame.previous;
    }
    return true;
}

/* A node's function and parent never change, but a new node may not be written yet. */
static bool read_path(StackReader *reader, const LiveTree *tree, uintptr_t current) {
    size_t id = (current - (uintptr_t)tree->nodes) / sizeof(LiveNode);
    for (reader->path_length = 0; id != ROOT_NODE; id = tree->nodes[id].parent) {
        if (id >= READ_PUBLISHED(tree->count)) {
            return false;
        }
        const LiveNode *node = &tree->nodes[id];
        FunctionId function = node->function;
        if (reader->path_length == LONGEST_PATH) {
            reader->too_deep = true;
            break;
        }
        reader->path[reader->path_length++] =
            (PathStep){function, function_of_code((uintptr_t)SHARED_READ(node->key) &
                                                  ~(uintptr_t)COROUTINE_KEY_MARK) == function};
    }
    return true;
}

/* How many frames agree with the path, if the recording began with the innermost `count`. */
static size_t agreement(const StackReader *reader, size_t count) {
    size_t agreed = 0;
    for (size_t at = reader->path_length; at-- > 0 && agreed < count;) {
        if (reader->path[at].is_python) {
            if (reader->path[at].function != reader->frames[count - 1 - agreed].function) {
                break;
            }
            agreed++;
        }
    }
    return agreed;
}

/* The frames further out began before the recording did. */
static size_t count_recorded_frames(const StackReader *reader) {
    size_t best = 0;
    size_t most = 0;
    for (size_t count = reader->frame_count; count > 0 && count >= most; count--) {
        size_t agreed = agreement(reader, count);
        if (agreed > 0 && agreed >= most) {
            most = agreed;
            best = count;
        }
    }
    return best;
}

static void push_builtins(StackReader *reader, size_t from, size_t to) {
    while (from-- > to) {
        reader->stack[reader->depth++] = (KnownFrame){.function = reader->path[from].function};
    }
}

/* Below the builtins that start at `from`: the next step that is a frame or a cut, plus one. */
static size_t skip_builtins(const StackReader *reader, size_t from) {
    while (from > 0 && !reader->path[from - 1].is_python &&
           reader->path[from - 1].function != CUT_FUNCTION) {
        from--;
    }
    return from;
}

/* Stacks the frames from `count` down to `innermost`, with the builtins that the path has between
 * them. Returns how many steps of the path are left, if they are all builtins, or else 0. */
static size_t interleave(StackReader *reader, size_t count, size_t innermost) {
    size_t left = reader->path_length;
    for (size_t at = count; at-- > innermost;) {
        size_t next = skip_builtins(reader, left);
        if (next > 0 && reader->path[next - 1].function == reader->frames[at].function) {
            push_builtins(reader, left, next);
            left = next - 1;
        } else {
            left = 0;
        }
        reader->stack[reader->depth++] = reader->frames[at];
    }
    return skip_builtins(reader, left) == 0 ? left : 0;
}

static InstructionKind kind_at(const StackReader *reader, size_t at) {
    return sampling_instruction_kind(reader->frames[at].code, reader->frames[at].index, at > 0);
}

/* A frame that has returned stays in memory, while its caller goes on. */
static bool has_ended(const StackReader *reader, size_t at) {
    if (kind_at(reader, at) != INSTRUCTION_BOUNDARY) {
        return false;
    }
    InstructionKind caller = kind_at(reader, at + 1);
    return caller == INSTRUCTION_PLAIN || caller == INSTRUCTION_BOUNDARY;
}

static bool has_python_step(const StackReader *reader) {
    return skip_builtins(reader, reader->path_length) > 0;
}

static bool build_stack(StackReader *reader, bool busy) {
    size_t count = reader->frame_count;
    if (reader->too_deep) {
        reader->stack[reader->depth++] = (KnownFrame){.function = CUT_FUNCTION};
        count = count < FRAMES_KEPT_OF_DEEPER ? count : FRAMES_KEPT_OF_DEEPER;
        reader->path_length = reader->path_length && skip_builtins(reader, 1) == 0;
    } else if (!has_python_step(reader)) {
        push_builtins(reader, reader->path_length, 0);
        return true;
    } else if (reader->path[reader->path_length - 1].function == CUT_FUNCTION) {
        /* The call tree had no room for this thread, so where it begins is not known. */
        reader->stack[reader->depth++] = (KnownFrame){.function = CUT_FUNCTION};
    } else {
        count = count_recorded_frames(reader);
    }
    if (count == 0) {
        return false;
    }
    size_t innermost = 0;
    while (busy && innermost + 1 < count && has_ended(reader, innermost)) {
        innermost++;
    }
    size_t builtins = reader->too_deep ? reader->path_length : 0;
    reader->path_length -= builtins;
    builtins += interleave(reader, count, innermost);
    InstructionKind kind = busy ? kind_at(reader, innermost) : INSTRUCTION_PLAIN;
    if (!busy || (innermost == 0 && kind == INSTRUCTION_CALL)) {
        push_builtins(reader, builtins, 0);
    }
    /* The frame-evaluation hook works before its frame is on the stack, and after. */
    reader->may_be_overhead =
        kind != INSTRUCTION_PLAIN && (kind != INSTRUCTION_MAY_CALL || !HAVE_MONITORING);
    return true;
}

/* Unlike a builtin, the collector can run at any instruction, and it is known below a cut too. */
static void push_collector(StackReader *reader) {
    if (reader->depth && reader->stack[reader->depth - 1].function != registry.collector) {
        reader->stack[reader->depth++] = (KnownFrame){.function = registry.collector};
    }
    reader->may_be_overhead = false;
}

bool stack_reader_read(StackReader *reader, Footprint *footprint, const PyThreadState *state,
                       const Recording *recording, bool busy) {
    const LiveTree *tree = &recording->tree;
    reader->depth = 0;
    reader->too_deep = reader->may_be_overhead = false;
    uintptr_t current;
    bool collects_below_cut = SHARED_READ(recording->overflow.collecting);
    memory_copy_begin(&reader->memory, footprint);
    bool ok =
        memory_copy_read(&reader->memory, (uintptr_t)&tree->current, &current, sizeof current) &&
        read_frames(reader, state);
    memory_copy_end(&reader->memory);
    if (!ok || !read_path(reader, tree, current)) {
        return false;
    }
    bool collects = registry.has_collector &&
                    (collects_below_cut ||
                     (reader->path_length && reader->path[0].function == registry.collector));
    ok = build_stack(reader, busy);
    if (ok && collects) {
        push_collector(reader);
    }
    return ok;
}
