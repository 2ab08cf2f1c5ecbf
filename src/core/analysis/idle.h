/* Finds the time for which workers had nothing to do, so that reports need not lead with it.
 * Nothing here changes a figure.
 *
 * A wait is idle when a worker awaits others (see waits.h), and either no code of the project is on
 * its stack or the thread did next to nothing else. The main thread of a program is never idle. */
#pragma once

#include "model/profile.h"
#include "naming/names.h"

typedef struct {
    double *by_function; /* seconds, a part of each function's blocked time */
    double time; /* their sum */
    size_t threads; /* how many have a notable part in it */
    bool *whole_tracks; /* by track: next to all of its time is idle */
} Idleness;

/* Returns false when memory runs out; free `idleness` either way. */
bool idle_measure(const Profile *profile, const Names *names, Idleness *idleness);
void idle_free(Idleness *idleness);

/* For callers without Names: copies `whole_tracks` to `idle`, and returns how many are set.
 * None is set when memory runs out, or if all would be. */
size_t idle_find_tracks(const Profile *profile, bool *idle);
