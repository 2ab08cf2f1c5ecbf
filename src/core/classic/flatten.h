/* Turns a profile into what the classic reports work on: a stackless table with one function for
 * each label. Two of these add up, label by label, with profile_merge. */
#pragma once

#include "model/profile.h"

/* Fills the empty `flat`. Of each file name it keeps what follows the last of the `separators`,
 * so "" keeps names whole. Rows and edges that then have the same labels add up.
 * Returns false when memory runs out. */
bool classic_flatten(const Profile *profile, const char *separators, Profile *flat);
