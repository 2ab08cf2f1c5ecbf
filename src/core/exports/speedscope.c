/* speedscope's own format, with a profile for each thread. The profiles are of the "evented" kind,
 * in which a node takes the same room however deep it is. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/escape.h"
#include "exports/forest.h"

typedef struct {
    Export *export;
    Buffer frames; /* the shared list, as JSON */
    size_t frame_count;
    size_t *numbers; /* by frame slot: one more than the place in the shared list, or 0 */
    size_t *stack; /* the places of the open frames */
} Speedscope;

static size_t shared_frame(Speedscope *speedscope, FunctionId function) {
    size_t *number = &speedscope->numbers[frame_slot(function)];
    if (!*number) {
        Export *export = speedscope->export;
        const Functions *functions = &export->profile->functions;
        Buffer *out = &speedscope->frames;
        buffer_append_string(out, speedscope->frame_count ? ",\n{\"name\":" : "\n{\"name\":");
        append_json_string(out, export_printable(export, frame_name(export, function)));
        if (frame_has_source(export, function)) {
            buffer_append_string(out, ",\"file\":");
            append_json_string(out, export_printable(export, function_file(functions, function)));
            buffer_format(out, ",\"line\":%" PRId32, function_line(functions, function));
        }
        buffer_append_byte(out, '}');
        *number = ++speedscope->frame_count;
    }
    return *number - 1;
}

static void write_event(Buffer *out, const char *separator, char type, size_t frame, int64_t time) {
    buffer_format(out, "%s\n{\"type\":\"%c\",\"frame\":%zu,\"at\":%" PRId64 "}", separator, type,
                  frame, time);
}

static void write_tree(Speedscope *speedscope, const Forest *forest, const Tree *tree) {
    Buffer *out = &speedscope->export->out;
    buffer_append_string(out, "\n{\"type\":\"evented\",\"unit\":\"nanoseconds\",\"name\":");
    append_json_string(out, tree_name(speedscope->export, tree->track));
    buffer_append_string(out, ",\"events\":[");
    int64_t time = 0;
    size_t depth = 0;
    for (size_t at = tree->start; at < tree->end; at++) {
        const Frame *frame = &forest->frames[at];
        size_t place = shared_frame(speedscope, frame->function);
        write_event(out, at > tree->start ? "," : "", 'O', place, time);
        speedscope->stack[depth++] = place;
        time += frame->self_nanoseconds;
        size_t next_depth = at + 1 < tree->end ? frame[1].depth : 0;
        while (depth > next_depth) {
            write_event(out, ",", 'C', speedscope->stack[--depth], time);
        }
    }
    buffer_format(out, "],\"startValue\":0,\"endValue\":%" PRId64 "}", time);
}

/* The title is the only free text that speedscope shows, so the notes follow it. */
static Text title_with_notes(Export *export) {
    export_printable(export, export->title);
    for (Text notes = buffer_text(&export->notes), note; take_note(&notes, &note);) {
        buffer_append_string(&export->scratch, " - ");
        buffer_append_text(&export->scratch, note);
    }
    return buffer_text(&export->scratch);
}

static void write_file(Speedscope *speedscope, const Forest *forest) {
    Buffer *out = &speedscope->export->out;
    buffer_append_string(out, "{\"$schema\":\"https://www.speedscope.app/file-format-schema.json\","
                              "\"exporter\":\"everycall\",\"name\":");
    append_json_string(out, title_with_notes(speedscope->export));
    buffer_append_string(out, ",\"profiles\":[");
    for (size_t at = 0; at < forest->tree_count; at++) {
        buffer_append_string(out, at ? "," : "");
        write_tree(speedscope, forest, &forest->trees[at]);
    }
    buffer_append_string(out, "],\n\"shared\":{\"frames\":[");
    buffer_append_text(out, buffer_text(&speedscope->frames));
    buffer_append_string(out, "]}}\n");
}

bool write_speedscope(Export *export) {
    Forest forest = {0};
    bool ok = forest_build(export, NULL, &forest);
    Speedscope speedscope = {.export = export,
                             .numbers = calloc(frame_slot_count(export), sizeof(size_t)),
                             .stack = calloc((size_t)forest.height + 1, sizeof(size_t))};
    ok = ok && speedscope.numbers && speedscope.stack;
    if (ok) {
        write_file(&speedscope, &forest);
        ok = !speedscope.frames.failed;
    }
    buffer_free(&speedscope.frames);
    free(speedscope.numbers);
    free(speedscope.stack);
    forest_free(&forest);
    return ok;
}
