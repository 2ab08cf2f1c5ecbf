/* Takes one sample: reads a running thread's frames, and lays them beside its recorded call path.
 *
 * The frames give the lines. The path tells where the recording begins, and which builtins are on
 * the stack. The thread runs on meanwhile, so the two may differ near the top; the frames then
 * count. Call all of this with the sampler's lock, which keeps the registry's code objects and the
 * live tree's nodes in place. */
#pragma once

#include "cpython/sampling.h"

#include "recorder/lines/memory_copy.h"
#include "recording/line_samples.h"
#include "recording/recording.h"

/* Of a stack with more frames than this, only the innermost are kept, after a cut. */
enum { DEEPEST_STACK = 1200, FRAMES_KEPT_OF_DEEPER = 32, LONGEST_PATH = 2 * DEEPEST_STACK };

typedef struct {
    const PyCodeObject *code;
    int index; /* of its instruction */
    FunctionId function;
} KnownFrame;

typedef struct {
    FunctionId function;
    bool is_python;
} PathStep;

/* Room to work in, and the result. A zeroed one is ready. */
typedef struct {
    MemoryCopy memory;
    KnownFrame frames[DEEPEST_STACK]; /* innermost first, as is the path */
    size_t frame_count;
    PathStep path[LONGEST_PATH];
    size_t path_length;
    bool too_deep;

    KnownFrame stack[DEEPEST_STACK + LONGEST_PATH + 2]; /* outermost first; a builtin has no code */
    size_t depth;
    bool may_be_overhead; /* the thread was at a place where the profiler works */
    SampledFrame top; /* while this stays at its instruction and no event comes, so does all */
} StackReader;

/* `busy` says that the thread had an event a moment ago. Returns false if what was read does not
 * fit together. The stack is empty if the thread is in no recorded call. */
bool stack_reader_read(StackReader *reader, Footprint *footprint, const PyThreadState *state,
                       const Recording *recording, bool busy);
