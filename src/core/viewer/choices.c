#include "viewer/choices.h"

#include <stdlib.h>

#include "analysis/idle.h"
#include "base/array.h"
#include "base/order.h"

#define NO_CHOICE NO_STRING

typedef struct {
    Choices *choices;
    StringPool keys; /* the id of a key is that of its choice */
    Buffer key;
    bool by_name;
} Chooser;

/* Finds the choice with this kind, process, name and id, or adds it. */
static ChoiceId find(Chooser *chooser, Choice wanted) {
    Choices *choices = chooser->choices;
    wanted.id = chooser->by_name ? 0 : wanted.id;
    chooser->key.length = 0;
    buffer_append_varint(&chooser->key, wanted.kind);
    buffer_append_varint(&chooser->key, wanted.process);
    buffer_append_varint(&chooser->key, (uint64_t)wanted.id);
    buffer_append_text(&chooser->key, wanted.name);
    if (chooser->key.failed ||
        !ARRAY_RESERVE(choices->items, choices->capacity, choices->count + 1)) {
        return NO_CHOICE;
    }
    ChoiceId id = string_pool_intern(&chooser->keys, buffer_text(&chooser->key));
    if (id == choices->count) {
        if (wanted.kind == CHOICE_PROCESS) {
            wanted.process = id;
            choices->process_count++;
        }
        choices->items[choices->count++] = wanted;
    }
    return id;
}

static ChoiceId find_thread(Chooser *chooser, const Profile *profile, const Track *track) {
    ChoiceId process = find(chooser, (Choice){.kind = CHOICE_PROCESS,
                                              .name = profile_text(profile, track->process_name),
                                              .id = track->process_id});
    return process == NO_CHOICE
               ? NO_CHOICE
               : find(chooser, (Choice){.kind = CHOICE_THREAD,
                                        .process = process,
                                        .name = profile_text(profile, track->thread_name),
                                        .id = track->thread_id});
}

static bool add_threads(Chooser *chooser, int side, const Profile *profile) {
    ChoiceId *threads = calloc(profile->track_count + 1, sizeof *threads);
    bool *idle = calloc(profile->track_count + 1, sizeof *idle);
    chooser->choices->thread_of_track[side] = threads;
    bool ok = threads && idle;
    if (ok) {
        idle_find_tracks(profile, idle);
    }
    for (size_t at = 0; ok && at < profile->track_count; at++) {
        threads[at] = find_thread(chooser, profile, &profile->tracks[at]);
        ok = threads[at] != NO_CHOICE;
        if (ok) {
            Choice *thread = &chooser->choices->items[threads[at]];
            thread->threads = 1;
            thread->busy |= !idle[at];
            thread->time +=
                side == NEW_SIDE ? profile_track_time(profile, &profile->tracks[at]) : 0;
        }
    }
    free(idle);
    return ok;
}

static void add_to_group(Choice *group, const Choice *thread) {
    group->threads++;
    group->time += thread->time;
    group->busy |= thread->busy;
}

/* Sums the groups of threads, and returns the choice to open with. */
static ChoiceId sum_groups(Choices *choices, bool stackless) {
    Choice *items = choices->items;
    ChoiceId busy_thread = NO_CHOICE;
    for (ChoiceId id = 0; id < choices->count; id++) {
        if (items[id].kind == CHOICE_THREAD) {
            add_to_group(&items[CHOICE_ALL], &items[id]);
            add_to_group(&items[items[id].process], &items[id]);
            if (items[id].busy) {
                add_to_group(&items[CHOICE_BUSY], &items[id]);
                busy_thread = id;
            }
        }
    }
    return items[CHOICE_BUSY].threads == items[CHOICE_ALL].threads ? CHOICE_ALL
           : items[CHOICE_BUSY].threads == 1 && !stackless         ? busy_thread
                                                                   : CHOICE_BUSY;
}

static bool offer(Choices *choices, bool stackless) {
    ChoiceId opening = sum_groups(choices, stackless);
    Ranked *ranked = calloc(choices->count, sizeof *ranked);
    choices->offered = calloc(choices->count, sizeof *choices->offered);
    bool ok = ranked && choices->offered;
    size_t count = 0;
    for (ChoiceId id = 0; ok && id < choices->count; id++) {
        const Choice *choice = &choices->items[id];
        bool is_part = stackless || choice->threads < choices->items[CHOICE_ALL].threads;
        if (id == opening || id == CHOICE_ALL || (is_part && choice->kind == CHOICE_THREAD) ||
            (is_part && choice->kind == CHOICE_PROCESS && choice->threads > 1)) {
            uint64_t group = id == opening ? 0 : id == CHOICE_ALL ? 1 : choice->busy ? 2 : 3;
            ranked[count++] = (Ranked){group, choice->time, id};
        }
    }
    rank(ranked, count);
    choices->offered_count = count;
    for (size_t at = 0; ok && at < count; at++) {
        choices->offered[at] = ranked[at].id;
    }
    free(ranked);
    return ok;
}

bool choices_build(const Profile *const profiles[MOST_SIDES], Choices *choices) {
    *choices = (Choices){0};
    Chooser chooser = {.choices = choices, .by_name = profiles[OLD_SIDE] != NULL};
    double stackless_time = table_total_time(&profiles[NEW_SIDE]->stackless);
    Choice all = {.kind = CHOICE_ALL, .name = text_of(""), .time = stackless_time};
    Choice busy = {.kind = CHOICE_BUSY, .name = text_of(""), .time = stackless_time};
    bool ok = find(&chooser, all) != NO_CHOICE && find(&chooser, busy) != NO_CHOICE;
    bool stackless = false;
    for (int side = 0; ok && side < MOST_SIDES && profiles[side]; side++) {
        ok = add_threads(&chooser, side, profiles[side]);
        stackless |= profiles[side]->stackless.row_count > 0;
    }
    string_pool_free(&chooser.keys);
    buffer_free(&chooser.key);
    return ok && offer(choices, stackless);
}

bool choices_select(const Choices *choices, ChoiceId choice, int side, const Profile *profile,
                    Profile *part) {
    *part = *profile;
    part->tracks = calloc(profile->track_count + 1, sizeof(Track));
    part->track_count = 0;
    for (size_t at = 0; part->tracks && at < profile->track_count; at++) {
        ChoiceId id = choices->thread_of_track[side][at];
        const Choice *thread = &choices->items[id];
        if (choice == CHOICE_ALL || (choice == CHOICE_BUSY && thread->busy) ||
            choice == thread->process || choice == id) {
            part->tracks[part->track_count++] = profile->tracks[at];
        }
    }
    if (choice > CHOICE_BUSY) {
        part->stackless = (Table){0};
    }
    return part->tracks != NULL;
}

void choices_free(Choices *choices) {
    free(choices->items);
    free(choices->offered);
    for (int side = 0; side < MOST_SIDES; side++) {
        free(choices->thread_of_track[side]);
    }
    *choices = (Choices){0};
}
