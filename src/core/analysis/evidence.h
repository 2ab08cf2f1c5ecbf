/* Where a finding's time was: its function, its heaviest callee, its lines and the loop above it.
 */
#pragma once

#include "analysis/findings.h"

/* Completes a finding that has its kind and its time. `times` gives the seconds that each charge
 * adds to it. If none adds any, its node stays ROOT_NODE. Returns false when memory runs out. */
bool evidence_add(const Report *report, const Charges *charges, const double *times,
                  Finding *finding);
