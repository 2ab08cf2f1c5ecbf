/* The list that `getstats` returns, with the fields of _lsprof's entries. */
#pragma once

#include <Python.h>

#include "model/profile.h"

/* Both return false or NULL with an exception set. */
bool entries_init(void);
PyObject *entries_from_profile(const Profile *profile, bool subcalls);
