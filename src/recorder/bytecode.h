/* Estimates how many instructions a function runs between two events.
 * Only on 3.11 does that matter: there the profile hook slows every instruction. */
#pragma once

#include "recorder/compat.h"

/* The code's instructions for each of its calls, yields and returns; 0 from 3.12 on.
 *
 * It is UNBOUNDED_RUN if a loop can go round without a call, a yield, a `with` or an `in`. The last
 * two can spend any time in C with no event, and that time must not be taken for bytecode.
 * Must run within an Aside. */
uint64_t instructions_per_event(PyCodeObject *code);

#define UNBOUNDED_RUN (UINT64_C(1) << 48)
