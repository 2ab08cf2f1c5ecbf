/* Folded stacks, as flame graph tools read them: "outer;inner nanoseconds" on each line. */
#include <inttypes.h>
#include <stdlib.h>

#include "exports/forest.h"

/* Adds a printable name, and a separator. */
static void push_name(Buffer *stack, Text name) {
    /* Readers would take a number at the end of a name for a count. */
    size_t number = name.length;
    while (number > 0 && strchr("0123456789.", name.bytes[number - 1])) {
        number--;
    }
    for (size_t at = 0; at < name.length; at++) {
        if (name.bytes[at] == ';') {
            buffer_append_string(stack, "\\x3b");
        } else {
            bool before_number = name.bytes[at] == ' ' && at + 1 == number;
            buffer_append_byte(stack, before_number ? '_' : (unsigned char)name.bytes[at]);
        }
    }
    buffer_append_byte(stack, ';');
}

static size_t pushed_size(Export *export, Text name) {
    Buffer stack = {0};
    push_name(&stack, name);
    size_t size = stack.length;
    export->out.failed |= stack.failed;
    buffer_free(&stack);
    return size;
}

static size_t frame_size(Export *export, FunctionId function) {
    return pushed_size(export, export_printable(export, frame_name(export, function)));
}

static size_t rest_size(Export *export, const Track *track) {
    return pushed_size(export, tree_name(export, track)) + sizeof "4000000000000000000";
}

/* `lengths[depth]` is the length of `stack` under a frame of that depth. */
static void write_tree(Export *export, const Forest *forest, const Tree *tree, Buffer *stack,
                       size_t *lengths) {
    stack->length = 0;
    if (forest->tree_count > 1 || !tree->track) {
        push_name(stack, tree_name(export, tree->track));
    }
    lengths[0] = stack->length;
    for (size_t at = tree->start; at < tree->end; at++) {
        const Frame *frame = &forest->frames[at];
        stack->length = lengths[frame->depth];
        push_name(stack, export_printable(export, frame_name(export, frame->function)));
        lengths[frame->depth + 1] = stack->length;
        if (frame->self_nanoseconds && !stack->failed) {
            buffer_append(&export->out, stack->bytes, stack->length - 1);
            buffer_format(&export->out, " %" PRId64 "\n", frame->self_nanoseconds);
        }
    }
}

bool write_folded(Export *export) {
    Forest forest = {0};
    Buffer stack = {0};
    size_t *lengths = forest_build(export, &(StackSizes){frame_size, rest_size}, &forest)
                          ? calloc((size_t)forest.height + 1, sizeof *lengths)
                          : NULL;
    for (size_t at = 0; lengths && at < forest.tree_count; at++) {
        write_tree(export, &forest, &forest.trees[at], &stack, lengths);
    }
    bool ok = lengths && !stack.failed;
    free(lengths);
    buffer_free(&stack);
    forest_free(&forest);
    return ok;
}
