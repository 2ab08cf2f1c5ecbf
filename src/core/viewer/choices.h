/* The sets of threads that a page lets its reader choose from. */
#pragma once

#include "model/profile.h"

/* A page shows one profile, or compares it with an older one. */
enum { NEW_SIDE, OLD_SIDE, MOST_SIDES };

typedef enum { CHOICE_ALL, CHOICE_BUSY, CHOICE_PROCESS, CHOICE_THREAD } ChoiceKind;

typedef uint32_t ChoiceId;

typedef struct {
    ChoiceKind kind;
    ChoiceId process; /* of a thread or a process */
    Text name;
    int64_t id; /* of the thread or process; 0 if unknown */
    size_t threads; /* how many it holds */
    double time; /* in the new profile */
    bool busy; /* one of its threads is not idle, in either profile */
} Choice;

typedef struct {
    Choice *items; /* begins with CHOICE_ALL and CHOICE_BUSY, whose ids are their kinds */
    size_t count;
    size_t capacity;
    ChoiceId *thread_of_track[MOST_SIDES];
    ChoiceId *offered; /* no two alike: the one to open with, all threads, then the heaviest */
    size_t offered_count;
    size_t process_count;
} Choices;

/* `profiles[OLD_SIDE]` may be NULL. If it is not, threads are paired by their names alone, because
 * ids differ from run to run. Returns false when memory runs out; free `choices` either way. */
bool choices_build(const Profile *const profiles[MOST_SIDES], Choices *choices);

/* Makes `part` a read-only profile of what `choice` holds of the `profile` on that `side`.
 * Free only `part->tracks`. Returns false when memory runs out. */
bool choices_select(const Choices *choices, ChoiceId choice, int side, const Profile *profile,
                    Profile *part);

void choices_free(Choices *choices);
