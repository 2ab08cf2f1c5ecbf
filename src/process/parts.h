/* The temporary folder through which child processes hand their profiles to the main one.
 *
 *     everycall-RANDOM/      anyone may pass through it, and only its owner may list it
 *       SECRET/open/         anyone who knows the name may use it: the processes of the run
 *         NAME.child         the child's process id, once that is known
 *         NAME.snapshot      its latest snapshot
 *         NAME.request       another process is waiting for a new snapshot
 *         NAME.ending        another process will kill it once it is done
 *         NAME.done          all that it recorded
 *         NAME.unrecorded    why a Python child could not join, as a clause
 *
 * A secret name, unlike an owner or a descriptor, survives a change of user and a daemon's closing
 * of its files. It travels in memory and in the environment, never on a command line.
 *
 * The main process closes the folder by renaming `open`. So a child's write either lands in time or
 * fails, and the child then saves a file of its own: no call is lost, and none is counted twice.
 *
 * No Python here. */
#pragma once

#include "model/profile.h"
#include "recorder/system/disk.h"

/* `folder` ends in the secret, and must last. The other two describe the main process. */
void parts_init(const char *folder, int64_t main_process, uint64_t main_namespace);

typedef enum { REQUEST_SNAPSHOT, REQUEST_ENDING } Request;

/* Lets the main process know that calls are missing unless the child delivers. For a fork, the
 * parent does this beforehand, so that it holds however soon the parent ends. */
UniqueName parts_announce(void);
void parts_identify(const UniqueName *child, int64_t process_id);
void parts_withdraw(const UniqueName *child);

/* For a child. Returns whether the main process will get it. */
bool parts_hand_over(const UniqueName *child, Text content, bool is_last);
bool parts_is_requested(Request request, const UniqueName *child);
void parts_remove_request(const UniqueName *child);

/* For a Python child that will not join. `reason` is a clause, which a warning will quote. */
void parts_note_unrecorded(Text reason);

/* Waits, for a limited time, until running children have taken a snapshot, or have stopped and
 * saved for good. `target` is as for process_is_hit, or ALL_CHILDREN. Returns whether there were
 * any. */
enum { ALL_CHILDREN = -1 };
bool parts_request(Request request, int64_t target);

/* The rest is for the main process. If opening fails, each child saves a file of its own. */
void parts_open(void);

/* Counts the profile that this process saved before an exec as a finished child. */
void parts_take_over(const char *path);

/* These return false when memory runs out. The first adds the finished children and the latest
 * snapshots of the others. The second adds those that have ended, and warns of what is missing;
 * `late_advice` is the sentence that says where the others will save. */
bool parts_add_snapshots(Profile *profile);
bool parts_close_into(Profile *profile, const char *late_advice);

/* Returns false when memory runs out. */
bool name_process(Profile *profile, Text name);
