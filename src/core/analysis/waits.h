/* Tells a wait for other threads or processes (a lock, a queue, a join) from one for the world
 * outside.
 *
 * How long a call was off the CPU is measured. What it waited for is read from where it was: in
 * the standard library's locks and queues, or in a loop that polls for work. */
#pragma once

#include "model/profile.h"
#include "naming/names.h"

typedef struct {
    NodeId owner; /* the nearest node of the project's code, this one included, or ROOT_NODE */
    bool awaits_others; /* to be blocked here is to wait for another thread, or for work */
    bool in_worker; /* a thread other than the main one, or the loop of a pool's process */
} WaitSite;

/* Returns an array by NodeId for the caller to free, or NULL when memory runs out. */
WaitSite *waits_find_sites(const Track *track, const Profile *profile, const Names *names);

/* The ticks for which the track was blocked. */
double waits_in_all(const Track *track);

/* The ticks for which the track was blocked at sites that await others. */
double waits_for_others(const Track *track, const WaitSite *sites);

/* Whether every call of the profile has its time off the CPU. */
bool waits_are_measured(const Profile *profile);
