/* Files are paired first: a library's by module, a project's by the longest end that their paths
 * share. Within a pair of files, functions are paired by name. Namesakes, such as lambdas, are
 * paired in the order of their lines if none came or went, and else by how far their neighbours
 * moved. */
#include "naming/match.h"

#include <stdlib.h>

#include "base/order.h"

enum { OLD, NEW, SIDES };
enum { WHOLE_PATH = 0, LONGEST_PATH_END = 6 };

typedef struct {
    const Functions *functions;
    const Names *names;
    FunctionId *partners;
    uint32_t first; /* its functions' ids plus this are ids over both sides */
    StringId *places; /* by the id of a file: a key that its partner has too, or NO_STRING */
} Side;

typedef struct {
    Side sides[SIDES];
    StringPool keys;
    Buffer scratch;
    Ranked *ranked; /* room for every function */
    double *lines; /* by id over both sides: where the function is expected in the new file */
    bool failed;
} Matcher;

static StringId take_key(Matcher *matcher) {
    StringId key = string_pool_intern(&matcher->keys, buffer_text(&matcher->scratch));
    matcher->failed |= key == NO_STRING || matcher->scratch.failed;
    matcher->scratch.length = 0;
    return key;
}

static StringId path_key(Matcher *matcher, Text path, int components) {
    Text head = components == WHOLE_PATH ? text_until(path, 0) : path;
    for (int count = 0; count < components; count++) {
        head = path_parent(head);
    }
    buffer_append_byte(&matcher->scratch, (unsigned char)('0' + components));
    append_with_separator(&matcher->scratch, text_from(path, head.length + (head.length > 0)), '/');
    return take_key(matcher);
}

static size_t group_end(const Ranked *ranked, size_t start, size_t count) {
    size_t end = start;
    while (end < count && ranked[end].group == ranked[start].group) {
        end++;
    }
    return end;
}

static Side *side_of(Matcher *matcher, uint32_t id) {
    return &matcher->sides[id >= matcher->sides[NEW].first];
}

static StringId *place_of(Matcher *matcher, uint32_t id) {
    Side *side = side_of(matcher, id);
    return &side->places[side->functions->items[id - side->first].file];
}

/* Pairs the files that are alone on each side in ending with the same `components`. */
static void pair_project_files(Matcher *matcher, const uint32_t *files, size_t file_count,
                               int components) {
    Ranked *ranked = matcher->ranked;
    size_t count = 0;
    for (size_t at = 0; at < file_count; at++) {
        const Side *side = side_of(matcher, files[at]);
        if (*place_of(matcher, files[at]) == NO_STRING) {
            Text path = function_file(side->functions, files[at] - side->first);
            ranked[count++] = (Ranked){path_key(matcher, path, components), 0, files[at]};
        }
    }
    rank(ranked, count);
    for (size_t start = 0, end; start < count; start = end) {
        end = group_end(ranked, start, count);
        if (end - start == 2 &&
            side_of(matcher, ranked[start].id) != side_of(matcher, ranked[start + 1].id)) {
            *place_of(matcher, ranked[start].id) = (StringId)ranked[start].group;
            *place_of(matcher, ranked[start + 1].id) = (StringId)ranked[start].group;
        }
    }
}

static void pair_files(Matcher *matcher, size_t total) {
    uint32_t *files = calloc(total + 1, sizeof *files); /* one function of each project file */
    size_t file_count = 0;
    KeyMap seen = {0};
    matcher->failed |= !files;
    for (uint32_t id = 0; !matcher->failed && id < total; id++) {
        Side *side = side_of(matcher, id);
        const FunctionNames *names = &side->names->items[id - side->first];
        uint64_t file = key_pair(side->first, side->functions->items[id - side->first].file);
        if (key_map_get(&seen, file) != KEY_MAP_ABSENT) {
            continue;
        }
        matcher->failed |= !key_map_set(&seen, file, id);
        Text module = names_text(side->names, names->module);
        if (names->origin == ORIGIN_PROJECT && module.bytes[0] != '<') {
            *place_of(matcher, id) = NO_STRING;
            files[file_count++] = id;
        } else {
            buffer_append_byte(&matcher->scratch, '~');
            buffer_append(&matcher->scratch, module.bytes,
                          names->origin == ORIGIN_BUILTIN ? 0 : module.length);
            *place_of(matcher, id) = take_key(matcher);
        }
    }
    pair_project_files(matcher, files, file_count, WHOLE_PATH);
    for (int components = LONGEST_PATH_END; components > 0; components--) {
        pair_project_files(matcher, files, file_count, components);
    }
    key_map_free(&seen);
    free(files);
}

static void pair(Matcher *matcher, uint32_t old_id, uint32_t new_id) {
    new_id -= matcher->sides[NEW].first;
    matcher->sides[OLD].partners[old_id] = new_id;
    matcher->sides[NEW].partners[new_id] = old_id;
}

/* What functions must have in common, beside their file. */
enum { SAME_QUALIFIED_NAME = 1, SAME_LINE = 2 };

/* Whether pairing by bare name would confuse, say, the methods of two classes. */
static bool are_told_apart(Matcher *matcher, uint32_t old_id, uint32_t new_id) {
    const Function *before = &matcher->sides[OLD].functions->items[old_id];
    const Function *after =
        &matcher->sides[NEW].functions->items[new_id - matcher->sides[NEW].first];
    return before->qualified_name != before->name && after->qualified_name != after->name;
}

/* Pairs a group of namesakes in order, if it has as many old functions as new ones. */
static void pair_group(Matcher *matcher, const Ranked *group, size_t count, unsigned same) {
    uint32_t first_new = matcher->sides[NEW].first;
    size_t old_count = 0;
    for (size_t at = 0; at < count; at++) {
        old_count += group[at].id < first_new;
    }
    for (size_t old_at = 0, new_at = 0; 2 * old_count == count && old_at < count; old_at++) {
        if (group[old_at].id < first_new) {
            while (group[new_at].id < first_new) {
                new_at++;
            }
            if (same & SAME_QUALIFIED_NAME ||
                !are_told_apart(matcher, group[old_at].id, group[new_at].id)) {
                pair(matcher, group[old_at].id, group[new_at].id);
            }
            new_at++;
        }
    }
}

static void pair_functions(Matcher *matcher, size_t total, unsigned same) {
    size_t count = 0;
    for (uint32_t id = 0; id < total; id++) {
        const Side *side = side_of(matcher, id);
        FunctionId own = id - side->first;
        if (side->partners[own] != NO_FUNCTION || *place_of(matcher, id) == NO_STRING) {
            continue;
        }
        if (same & SAME_LINE) {
            buffer_format(&matcher->scratch, "%.0f:", matcher->lines[id]);
        }
        append_without_address(&matcher->scratch,
                               same & SAME_QUALIFIED_NAME
                                   ? function_qualified_name(side->functions, own)
                                   : function_name(side->functions, own));
        matcher->ranked[count++] =
            (Ranked){key_pair(*place_of(matcher, id), take_key(matcher)), -matcher->lines[id], id};
    }
    rank(matcher->ranked, count);
    for (size_t start = 0, end; start < count; start = end) {
        end = group_end(matcher->ranked, start, count);
        pair_group(matcher, matcher->ranked + start, end - start, same);
    }
}

static double line_of(const Side *side, FunctionId id) {
    return (double)side->functions->items[id].line;
}

/* Expects each old function to have moved as far as the nearest paired one above it (`direction`
 * 1) or below it (-1). */
static void follow_neighbours(Matcher *matcher, double direction) {
    const Side *old = &matcher->sides[OLD];
    Ranked *ranked = matcher->ranked;
    size_t count = old->functions->count;
    for (FunctionId id = 0; id < count; id++) {
        ranked[id] = (Ranked){old->functions->items[id].file, -direction * line_of(old, id), id};
    }
    rank(ranked, count);
    double shift = 0;
    for (size_t at = 0; at < count; at++) {
        FunctionId id = ranked[at].id;
        if (old->partners[id] != NO_FUNCTION) {
            shift = line_of(&matcher->sides[NEW], old->partners[id]) - line_of(old, id);
        } else if (at && ranked[at - 1].group != ranked[at].group) {
            shift = 0;
        }
        matcher->lines[id] = line_of(old, id) + shift;
    }
}

static void pair_all(Matcher *matcher, size_t total) {
    for (uint32_t id = 0; id < total; id++) {
        const Side *side = side_of(matcher, id);
        side->partners[id - side->first] = NO_FUNCTION;
        matcher->lines[id] = line_of(side, id - side->first);
    }
    pair_files(matcher, total);
    pair_functions(matcher, total, SAME_QUALIFIED_NAME);
    /* A file from another tool has no qualified names. */
    pair_functions(matcher, total, 0);
    for (int direction = 1; direction >= -1; direction -= 2) {
        follow_neighbours(matcher, direction);
        pair_functions(matcher, total, SAME_LINE | SAME_QUALIFIED_NAME);
        pair_functions(matcher, total, SAME_LINE);
    }
    pair_functions(matcher, total, SAME_QUALIFIED_NAME);
}

static Side new_side(const Functions *functions, const Names *names, size_t first) {
    return (Side){functions, names, calloc(functions->count + 1, sizeof(FunctionId)),
                  (uint32_t)first, calloc(functions->strings.count + 1, sizeof(StringId))};
}

bool matches_build(const Functions *old_functions, const Names *old_names,
                   const Functions *new_functions, const Names *new_names, Matches *matches) {
    size_t total = old_functions->count + new_functions->count;
    Matcher matcher = {.sides = {new_side(old_functions, old_names, 0),
                                 new_side(new_functions, new_names, old_functions->count)},
                       .ranked = calloc(total + 1, sizeof(Ranked)),
                       .lines = calloc(total + 1, sizeof(double))};
    *matches = (Matches){matcher.sides[OLD].partners, matcher.sides[NEW].partners};
    bool ok = matches->new_of_old && matches->old_of_new && matcher.sides[OLD].places &&
              matcher.sides[NEW].places && matcher.ranked && matcher.lines;
    if (ok) {
        pair_all(&matcher, total);
    }
    free(matcher.sides[OLD].places);
    free(matcher.sides[NEW].places);
    free(matcher.ranked);
    free(matcher.lines);
    string_pool_free(&matcher.keys);
    buffer_free(&matcher.scratch);
    return ok && !matcher.failed;
}

void matches_free(Matches *matches) {
    free(matches->new_of_old);
    free(matches->old_of_new);
    *matches = (Matches){0};
}
