#include "viewer/page.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/escape.h"
#include "base/order.h"
#include "naming/match.h"
#include "naming/names.h"
#include "viewer/choices.h"
#include "viewer/numbers.h"
#include "viewer/timeline.h"
#include "viewer/view.h"

#define DID_NOT_RUN (-1.0)

/* The functions of the new profile keep their ids. Those that only the old one has come after. */
typedef struct {
    const Profile *profiles[MOST_SIDES];
    int side_count;
    Names names[MOST_SIDES];
    FunctionId *renames[MOST_SIDES];
    double *longest_times; /* by function of the new profile; DID_NOT_RUN if no view has it */
    Choices choices;
    size_t view_count;
    Buffer *out;
    Buffer scratch;
} Page;

static bool number_old_functions(Page *page) {
    Matches matches;
    bool ok = matches_build(&page->profiles[OLD_SIDE]->functions, &page->names[OLD_SIDE],
                            &page->profiles[NEW_SIDE]->functions, &page->names[NEW_SIDE], &matches);
    FunctionId next = (FunctionId)page->names[NEW_SIDE].count;
    for (size_t id = 0; ok && id < page->names[OLD_SIDE].count; id++) {
        FunctionId partner = matches.new_of_old[id];
        page->renames[OLD_SIDE][id] = partner == NO_FUNCTION ? next++ : partner;
    }
    matches_free(&matches);
    return ok;
}

static bool number_functions(Page *page) {
    for (int side = 0; side < page->side_count; side++) {
        const Functions *functions = &page->profiles[side]->functions;
        page->renames[side] = calloc(functions->count + 1, sizeof(FunctionId));
        if (!page->renames[side] || !names_build(functions, &page->names[side])) {
            return false;
        }
    }
    for (FunctionId id = 0; id < page->names[NEW_SIDE].count; id++) {
        page->renames[NEW_SIDE][id] = id;
        page->longest_times[id] = DID_NOT_RUN;
    }
    return page->side_count == 1 || number_old_functions(page);
}

static bool write_view(Page *page, ChoiceId choice, size_t most_nodes) {
    ViewSide sides[MOST_SIDES] = {0};
    bool ok = true;
    for (int side = 0; ok && side < page->side_count; side++) {
        sides[side].names = &page->names[side];
        sides[side].rename = page->renames[side];
        ok = choices_select(&page->choices, choice, side, page->profiles[side], &sides[side].part);
    }
    ok = ok && view_write(page->out, sides, page->side_count, most_nodes, page->longest_times);
    buffer_append_byte(page->out, '\n');
    for (int side = 0; side < MOST_SIDES; side++) {
        free(sides[side].part.tracks);
    }
    return ok;
}

static bool write_views(Page *page, PageLimits limits) {
    size_t offered = page->choices.offered_count;
    size_t wanted = offered < limits.views ? offered : limits.views;
    for (; page->view_count < wanted; page->view_count++) {
        ChoiceId choice = page->choices.offered[page->view_count];
        if (page->out->length > limits.bytes && choice != CHOICE_ALL) {
            break;
        }
        if (!write_view(page, choice, limits.nodes / (page->view_count ? wanted - 1 : 1))) {
            return false;
        }
    }
    return true;
}

/* Appends `before`, and then `text` as a JSON string that a reader can see all of. */
static void write_text(Page *page, const char *before, Text text) {
    page->scratch.length = 0;
    append_printable(&page->scratch, text);
    buffer_append_string(page->out, before);
    append_json_string(page->out, buffer_text(&page->scratch));
}

static void write_choices(Page *page) {
    static const char *const KINDS[] = {"all", "busy", "process", "thread"};
    const Choice *items = page->choices.items;
    buffer_format(page->out, "\"unlisted\":%zu,\"processes\":%zu,\"choices\":[",
                  page->choices.offered_count - page->view_count, page->choices.process_count);
    for (size_t at = 0; at < page->view_count; at++) {
        const Choice *choice = &items[page->choices.offered[at]];
        buffer_format(page->out,
                      "%s{\"kind\":\"%s\",\"threads\":%zu,\"busy\":%d,\"id\":\"%" PRId64
                      "\",\"processId\":\"%" PRId64 "\",\"time\":",
                      at ? "," : "", KINDS[choice->kind], choice->threads, choice->busy, choice->id,
                      items[choice->process].id);
        page_append_time(page->out, choice->time);
        buffer_format(page->out, ",\"key\":%" PRIu32, page->choices.offered[at]);
        write_text(page, ",\"name\":", choice->name);
        write_text(page, ",\"process\":", items[choice->process].name);
        buffer_append_byte(page->out, '}');
    }
    buffer_append_byte(page->out, ']');
}

/* For the timeline: the names of each track, the keys of its choices, and whether it is busy. */
static void write_tracks(Page *page) {
    const Profile *profile = page->profiles[NEW_SIDE];
    size_t count = timeline_is_recorded(profile) ? profile->track_count : 0;
    buffer_append_string(page->out, ",\"tracks\":[");
    for (size_t at = 0; at < count; at++) {
        ChoiceId id = page->choices.thread_of_track[NEW_SIDE][at];
        const Choice *thread = &page->choices.items[id];
        write_text(page, at ? ",{\"name\":" : "{\"name\":", thread->name);
        write_text(page, ",\"process\":", page->choices.items[thread->process].name);
        buffer_format(page->out, ",\"keys\":[%" PRIu32 ",%" PRIu32 "],\"busy\":%d}", id,
                      thread->process, thread->busy);
    }
    buffer_append_byte(page->out, ']');
}

static void write_function(Page *page, int side, FunctionId id) {
    const Functions *functions = &page->profiles[side]->functions;
    const Names *names = &page->names[side];
    const FunctionNames *item = &names->items[id];
    write_text(page, page->renames[side][id] ? ",[" : "[", names_of(names, id));
    write_text(page, ",", names_text(names, item->module));
    write_text(page, ",", text_of(origin_name(item->origin)));
    write_text(page, ",", names_text(names, item->short_path));
    write_text(page, ",", function_file(functions, id));
    buffer_format(page->out, ",%" PRId64 "]", functions->items[id].line);
}

/* The command is left out: its arguments may be passwords, and pages get shared. */
static void write_facts(Page *page, const Profile *profile) {
    const char *opening = "[";
    buffer_append_string(page->out, "\"facts\":[");
    for (size_t at = 0; at < profile->fact_count; at++) {
        Text key = profile_text(profile, profile->facts[at].key);
        if (!text_equals(key, text_of("command"))) {
            write_text(page, opening, key);
            write_text(page, ",", profile_text(profile, profile->facts[at].value));
            buffer_append_byte(page->out, ']');
            opening = ",[";
        }
    }
    buffer_append_byte(page->out, ']');
}

static void write_overview(Page *page) {
    buffer_append_byte(page->out, '{');
    write_choices(page);
    write_tracks(page);
    buffer_append_string(page->out, ",\"functions\":[");
    for (int side = 0; side < page->side_count; side++) {
        for (FunctionId id = 0; id < page->names[side].count; id++) {
            if (side == NEW_SIDE || page->renames[side][id] >= page->names[NEW_SIDE].count) {
                write_function(page, side, id);
            }
        }
    }
    buffer_append_string(page->out, "],\"profiles\":[");
    for (int side = 0; side < page->side_count; side++) {
        const Profile *profile = page->profiles[side];
        buffer_format(page->out, "%s{\"sampled\":%d,", side ? "," : "", profile->sampled);
        write_facts(page, profile);
        buffer_append_byte(page->out, '}');
    }
    buffer_append_string(page->out, "]}");
}

static bool write_places(const Page *page, Buffer *out) {
    const Functions *functions = &page->profiles[NEW_SIDE]->functions;
    Ranked *ranked = calloc(functions->count + 1, sizeof *ranked);
    size_t count = 0;
    for (FunctionId id = 0; ranked && id < functions->count; id++) {
        Origin origin = page->names[NEW_SIDE].items[id].origin;
        if (origin != ORIGIN_BUILTIN && page->longest_times[id] >= 0) {
            ranked[count++] = (Ranked){origin != ORIGIN_PROJECT, page->longest_times[id], id};
        }
    }
    rank(ranked, count);
    buffer_append_byte(out, '[');
    for (size_t at = 0; at < count; at++) {
        FunctionId id = ranked[at].id;
        buffer_format(out, "%s[%" PRIu32 ",", at ? "," : "", id);
        append_json_string(out, function_file(functions, id));
        buffer_format(out, ",%" PRId64 ",", functions->items[id].line);
        append_json_string(out, function_name(functions, id));
        const CodeSource *source = function_source(functions, id);
        Stamp stamp = source ? source->stamp : (Stamp){.size = SIZE_UNKNOWN};
        buffer_format(out, ",%" PRId64 ",%" PRId64 "]", stamp.size, stamp.modified);
    }
    buffer_append_byte(out, ']');
    bool ok = ranked && !out->failed;
    free(ranked);
    return ok;
}

bool page_write(const Profile *profile, const Profile *baseline, PageLimits limits, Buffer *data,
                Buffer *places) {
    Page page = {.profiles = {profile, baseline},
                 .side_count = baseline ? 2 : 1,
                 .longest_times = calloc(profile->functions.count + 1, sizeof(double)),
                 .out = data};
    bool ok = page.longest_times && number_functions(&page) &&
              choices_build(page.profiles, &page.choices) && write_views(&page, limits) &&
              timeline_write(data, profile, limits.nodes);
    if (ok) {
        buffer_append_byte(data, '\n');
        write_overview(&page);
        ok = write_places(&page, places) && !data->failed && !page.scratch.failed;
    }
    for (int side = 0; side < MOST_SIDES; side++) {
        names_free(&page.names[side]);
        free(page.renames[side]);
    }
    free(page.longest_times);
    choices_free(&page.choices);
    buffer_free(&page.scratch);
    return ok;
}
