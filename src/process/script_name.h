/* cProfile compiles a script under its path as typed, so the keys of its table have that path.
 * We run the script as Python does, under the absolute path, and change only the file's keys. */
#pragma once

#include "model/profile.h"

/* Returns a copy of `profile` in which the functions of the file `absolute` have the file `typed`.
 * Their sources stay. Returns NULL when memory runs out. */
Profile *profile_with_script_as_typed(const Profile *profile, Text absolute, Text typed);
