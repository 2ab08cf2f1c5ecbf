/* pprof's profile.proto, before compression: a sample for each stack, with its thread as labels.
 * Every function has a location at its first line, with the same id, and one for each sampled line.
 * Calls, and time that no line sample met, are at first lines. */
#include <stdlib.h>

#include "exports/forest.h"
#include "exports/line_stacks.h"

/* The field numbers of each message. */
enum {
    PROFILE_SAMPLE_TYPE = 1,
    PROFILE_SAMPLE = 2,
    PROFILE_MAPPING = 3,
    PROFILE_LOCATION = 4,
    PROFILE_FUNCTION = 5,
    PROFILE_STRING = 6,
    PROFILE_PERIOD_TYPE = 11,
    PROFILE_PERIOD = 12,
    PROFILE_COMMENT = 13,
};
enum { VALUE_TYPE_NAME = 1, VALUE_TYPE_UNIT = 2 };
enum { SAMPLE_LOCATIONS = 1, SAMPLE_VALUES = 2, SAMPLE_LABEL = 3 };
enum { LABEL_KEY = 1, LABEL_STRING = 2 };
enum {
    MAPPING_ID = 1,
    MAPPING_FILE = 5,
    MAPPING_HAS_FUNCTIONS = 7,
    MAPPING_HAS_FILES = 8,
    MAPPING_HAS_LINES = 9,
};
enum { LOCATION_ID = 1, LOCATION_MAPPING = 2, LOCATION_LINE = 4 };
enum { LINE_FUNCTION = 1, LINE_NUMBER = 2 };
enum { FUNCTION_ID = 1, FUNCTION_NAME = 2, FUNCTION_FILE = 4, FUNCTION_START_LINE = 5 };

enum { WIRE_VARINT = 0, WIRE_BYTES = 2 };
enum { ONLY_MAPPING = 1 };

/* Stacks of lines are spelled out too, at up to four bytes a frame. */
enum { MOST_FRAMES_WITH_LINES = 32 << 20 };

typedef struct {
    Export *export;
    StringPool strings;
    bool failed;
    bool with_calls;
    uint32_t *ids; /* by frame slot; 0 until the function is written */
    uint32_t id_count;
    KeyMap line_ids; /* by function and line */
    uint32_t *stack; /* ids, by depth */
    uint32_t *line_stack;
    Buffer labels; /* the label fields of the current tree */
    Buffer message; /* a field of the profile, while it is built */
    Buffer part; /* a field of `message`, likewise */
} Pprof;

static void put_number(Buffer *out, unsigned field, uint64_t value) {
    buffer_append_varint(out, field << 3 | WIRE_VARINT);
    buffer_append_varint(out, value);
}

static void put_bytes(Buffer *out, unsigned field, Text bytes) {
    buffer_append_varint(out, field << 3 | WIRE_BYTES);
    buffer_append_varint(out, bytes.length);
    buffer_append_text(out, bytes);
}

/* Empties `message` for its next use. */
static void put_message(Buffer *out, unsigned field, Buffer *message) {
    put_bytes(out, field, buffer_text(message));
    out->failed |= message->failed;
    message->length = 0;
}

static StringId intern(Pprof *pprof, Text text) {
    StringId id = string_pool_intern(&pprof->strings, export_printable(pprof->export, text));
    pprof->failed |= id == NO_STRING;
    return id;
}

static void put_value_type(Pprof *pprof, unsigned field, const char *name, const char *unit) {
    put_number(&pprof->message, VALUE_TYPE_NAME, intern(pprof, text_of(name)));
    put_number(&pprof->message, VALUE_TYPE_UNIT, intern(pprof, text_of(unit)));
    put_message(&pprof->export->out, field, &pprof->message);
}

static void put_header(Pprof *pprof) {
    Export *export = pprof->export;
    /* Profile stores file a profile under this name, and know these two. */
    const char *clock = counts_cpu_time(export->profile) ? "cpu" : "wall";
    intern(pprof, text_of("")); /* must be string 0 */
    if (pprof->with_calls) {
        put_value_type(pprof, PROFILE_SAMPLE_TYPE, "calls", "count");
    }
    put_value_type(pprof, PROFILE_SAMPLE_TYPE, clock, "nanoseconds");
    put_value_type(pprof, PROFILE_PERIOD_TYPE, clock, "nanoseconds");
    put_number(&export->out, PROFILE_PERIOD, 1);
    for (Text notes = buffer_text(&export->notes), note; take_note(&notes, &note);) {
        put_number(&export->out, PROFILE_COMMENT, intern(pprof, note));
    }
    /* These flags keep pprof from looking for a binary with symbols. */
    put_number(&pprof->message, MAPPING_ID, ONLY_MAPPING);
    put_number(&pprof->message, MAPPING_FILE, intern(pprof, export->title));
    put_number(&pprof->message, MAPPING_HAS_FUNCTIONS, true);
    put_number(&pprof->message, MAPPING_HAS_FILES, true);
    put_number(&pprof->message, MAPPING_HAS_LINES, true);
    put_message(&export->out, PROFILE_MAPPING, &pprof->message);
}

static void put_location(Pprof *pprof, uint32_t id, uint32_t function_id, uint32_t line) {
    put_number(&pprof->message, LOCATION_ID, id);
    put_number(&pprof->message, LOCATION_MAPPING, ONLY_MAPPING);
    put_number(&pprof->part, LINE_FUNCTION, function_id);
    put_number(&pprof->part, LINE_NUMBER, line);
    put_message(&pprof->message, LOCATION_LINE, &pprof->part);
    put_message(&pprof->export->out, PROFILE_LOCATION, &pprof->message);
}

/* Writes the function and its location on first use. It gets no system name: pprof would
 * demangle that as C++, and drop "<module>". */
static uint32_t location_id(Pprof *pprof, FunctionId function) {
    uint32_t *id = &pprof->ids[frame_slot(function)];
    if (*id) {
        return *id;
    }
    *id = ++pprof->id_count;
    const Functions *functions = &pprof->export->profile->functions;
    bool has_source = frame_has_source(pprof->export, function);
    int32_t line = has_source ? function_line(functions, function) : 0;
    Buffer *message = &pprof->message;
    put_number(message, FUNCTION_ID, *id);
    put_number(message, FUNCTION_NAME, intern(pprof, frame_name(pprof->export, function)));
    if (has_source) {
        put_number(message, FUNCTION_FILE, intern(pprof, function_file(functions, function)));
        put_number(message, FUNCTION_START_LINE, line);
    }
    put_message(&pprof->export->out, PROFILE_FUNCTION, message);
    put_location(pprof, *id, *id, (uint32_t)line);
    return *id;
}

static uint32_t line_location_id(Pprof *pprof, const LineNode *node) {
    uint32_t function_id = location_id(pprof, node->function);
    uint64_t key = key_pair(node->function, node->line);
    uint64_t id = node->line ? key_map_get(&pprof->line_ids, key) : function_id;
    if (id == KEY_MAP_ABSENT) {
        id = ++pprof->id_count;
        pprof->failed |= !key_map_set(&pprof->line_ids, key, id);
        put_location(pprof, (uint32_t)id, function_id, node->line);
    }
    return (uint32_t)id;
}

static void add_label(Pprof *pprof, const char *key, Text value) {
    put_number(&pprof->part, LABEL_KEY, intern(pprof, text_of(key)));
    put_number(&pprof->part, LABEL_STRING, intern(pprof, value));
    put_message(&pprof->labels, SAMPLE_LABEL, &pprof->part);
}

static void put_sample(Pprof *pprof, const uint32_t *stack, size_t depth, int64_t calls,
                       int64_t nanoseconds) {
    for (size_t at = depth + 1; at-- > 0;) {
        buffer_append_varint(&pprof->part, stack[at]);
    }
    put_message(&pprof->message, SAMPLE_LOCATIONS, &pprof->part);
    if (pprof->with_calls) {
        buffer_append_varint(&pprof->part, (uint64_t)calls);
    }
    buffer_append_varint(&pprof->part, (uint64_t)nanoseconds);
    put_message(&pprof->message, SAMPLE_VALUES, &pprof->part);
    buffer_append_text(&pprof->message, buffer_text(&pprof->labels));
    put_message(&pprof->export->out, PROFILE_SAMPLE, &pprof->message);
}

/* Divides all of the frame's self time among its stacks of lines. */
static void put_line_samples(Pprof *pprof, const Frame *frame, FrameLines of_frame,
                             const LineStacks *stacks, const LineNode *nodes) {
    int64_t left = frame->self_nanoseconds;
    for (LineNodeId id = of_frame.first; id != ROOT_LINE_NODE; id = stacks->next[id]) {
        double share = line_tally_corrected_ticks(&nodes[id].tally) / of_frame.ticks;
        int64_t part = (int64_t)(share * (double)frame->self_nanoseconds);
        part = stacks->next[id] == ROOT_LINE_NODE || part > left ? left : part;
        left -= part;
        size_t depth = frame->depth;
        for (LineNodeId above = id; above != ROOT_LINE_NODE; above = nodes[above].parent) {
            pprof->line_stack[depth--] = line_location_id(pprof, &nodes[above]);
        }
        put_sample(pprof, pprof->line_stack, frame->depth, 0, part);
    }
}

static void put_tree(Pprof *pprof, const Forest *forest, const Tree *tree,
                     const LineStacks *lines) {
    const Profile *profile = pprof->export->profile;
    pprof->labels.length = 0;
    if (tree->track) {
        add_label(pprof, "process", profile_text(profile, tree->track->process_name));
        add_label(pprof, "thread", profile_text(profile, tree->track->thread_name));
    } else {
        add_label(pprof, "stacks", text_of("estimated"));
    }
    for (size_t at = tree->start; at < tree->end; at++) {
        const Frame *frame = &forest->frames[at];
        int64_t calls = pprof->with_calls ? frame->calls : 0;
        pprof->stack[frame->depth] = location_id(pprof, frame->function);
        int64_t nanoseconds = frame->self_nanoseconds;
        if (nanoseconds && tree->track && lines && lines->frames &&
            lines->frames[at - tree->start].first) {
            put_line_samples(pprof, frame, lines->frames[at - tree->start], lines,
                             tree->track->lines.nodes);
            nanoseconds = 0;
        }
        if (calls || nanoseconds) {
            put_sample(pprof, pprof->stack, frame->depth, calls, nanoseconds);
        }
    }
}

static size_t id_size(Export *export, FunctionId function) {
    size_t size = 1;
    for (size_t rest = frame_slot_count(export) >> 7; rest; rest >>= 7) {
        size++;
    }
    return size;
}

/* Two values and two labels, with the tags and lengths of a sample. */
static size_t rest_size(Export *export, const Track *track) {
    return 56;
}

/* Returns whether the lines fit, and says so in a note. They would take stacks past any limit. */
static bool choose_lines(Export *export, const LineStacks *lines, size_t tree_count) {
    size_t frames = 0;
    for (size_t at = 0; at < tree_count; at++) {
        frames += lines[at].frames_in_stacks;
    }
    bool fit = !export->limit && frames <= MOST_FRAMES_WITH_LINES;
    if (frames) {
        buffer_append_string(&export->notes,
                             fit ? "Lines are sampled. Calls, and time that no sample met, are on "
                                   "each function's first line.\n"
                                 : "Lines are left out, to keep within the limit on stacks.\n");
    }
    return fit;
}

bool write_pprof(Export *export) {
    Forest forest = {0};
    bool ok = forest_build(export, &(StackSizes){id_size, rest_size}, &forest);
    /* An estimate shares calls out in fractions, which would not add up to the true counts. */
    Pprof pprof = {.export = export,
                   .with_calls = !forest.estimated,
                   .ids = calloc(frame_slot_count(export), sizeof(uint32_t)),
                   .stack = calloc((size_t)forest.height + 1, sizeof(uint32_t)),
                   .line_stack = calloc((size_t)forest.height + 1, sizeof(uint32_t))};
    LineStacks *lines = calloc(forest.tree_count + 1, sizeof *lines);
    ok = ok && pprof.ids && pprof.stack && pprof.line_stack && lines;
    for (size_t at = 0; ok && at < forest.tree_count; at++) {
        ok = line_stacks_build(&forest, &forest.trees[at], &lines[at]);
    }
    if (ok) {
        bool with_lines = choose_lines(export, lines, forest.tree_count);
        put_header(&pprof);
        for (size_t at = 0; at < forest.tree_count; at++) {
            put_tree(&pprof, &forest, &forest.trees[at], with_lines ? &lines[at] : NULL);
        }
        ok = !pprof.failed && !pprof.labels.failed;
    }
    for (StringId id = 0; ok && id < pprof.strings.count; id++) {
        put_bytes(&export->out, PROFILE_STRING, string_pool_text(&pprof.strings, id));
    }
    string_pool_free(&pprof.strings);
    buffer_free(&pprof.labels);
    buffer_free(&pprof.message);
    buffer_free(&pprof.part);
    free(pprof.ids);
    free(pprof.stack);
    free(pprof.line_stack);
    key_map_free(&pprof.line_ids);
    for (size_t at = 0; lines && at < forest.tree_count; at++) {
        line_stacks_free(&lines[at]);
    }
    free(lines);
    forest_free(&forest);
    return ok;
}
