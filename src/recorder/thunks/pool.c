#include "recorder/thunks/pool.h"

#include "base/key_map.h"
#include "recorder/system/platform.h"

/* The interpreter starts with about 700 functions, and all of its library has under 3,000. */
enum { POOL_SIZE = 0x1000 };

static Thunk thunks[POOL_SIZE];
static ThunkTarget targets[POOL_SIZE];
static ThunkTarget targets_by_mode[2][POOL_SIZE];
static size_t used;
static bool mode;
static KeyMap by_function;

#define DEFINE(digits)                                                                 \
    static PyObject *thunk_##digits(void *a, void *b, void *c, void *d) {              \
        return targets[0x##digits](a, b, c, d, &thunks[0x##digits], RETURN_ADDRESS()); \
    }
#define NAME(digits) thunk_##digits,

/* clang-format off */
#define LAST_DIGIT(each, p) \
    each(p##0) each(p##1) each(p##2) each(p##3) each(p##4) each(p##5) each(p##6) each(p##7) \
    each(p##8) each(p##9) each(p##A) each(p##B) each(p##C) each(p##D) each(p##E) each(p##F)
#define MIDDLE_DIGIT(each, p) \
    LAST_DIGIT(each, p##0) LAST_DIGIT(each, p##1) LAST_DIGIT(each, p##2) LAST_DIGIT(each, p##3) \
    LAST_DIGIT(each, p##4) LAST_DIGIT(each, p##5) LAST_DIGIT(each, p##6) LAST_DIGIT(each, p##7) \
    LAST_DIGIT(each, p##8) LAST_DIGIT(each, p##9) LAST_DIGIT(each, p##A) LAST_DIGIT(each, p##B) \
    LAST_DIGIT(each, p##C) LAST_DIGIT(each, p##D) LAST_DIGIT(each, p##E) LAST_DIGIT(each, p##F)
#define FOR_EACH_THUNK(each) \
    MIDDLE_DIGIT(each, 0) MIDDLE_DIGIT(each, 1) MIDDLE_DIGIT(each, 2) MIDDLE_DIGIT(each, 3) \
    MIDDLE_DIGIT(each, 4) MIDDLE_DIGIT(each, 5) MIDDLE_DIGIT(each, 6) MIDDLE_DIGIT(each, 7) \
    MIDDLE_DIGIT(each, 8) MIDDLE_DIGIT(each, 9) MIDDLE_DIGIT(each, A) MIDDLE_DIGIT(each, B) \
    MIDDLE_DIGIT(each, C) MIDDLE_DIGIT(each, D) MIDDLE_DIGIT(each, E) MIDDLE_DIGIT(each, F)
/* clang-format on */

FOR_EACH_THUNK(DEFINE)

static const AnyFunction STAND_INS[POOL_SIZE] = {FOR_EACH_THUNK(NAME)};

/* A subinterpreter may read the map at any time, so it must never move. */
bool pool_init(void) {
    return key_map_reserve(&by_function, 2 * (size_t)POOL_SIZE);
}

Thunk *pool_find(AnyFunction function) {
    uint64_t index = key_map_get(&by_function, (uintptr_t)function);
    return index == KEY_MAP_ABSENT ? NULL : &thunks[index];
}

Thunk *pool_add(AnyFunction original, ThunkTarget when_idle, ThunkTarget when_counting) {
    if (used == POOL_SIZE) {
        return NULL;
    }
    ThunkTarget direct = (ThunkTarget)(void (*)(void))original;
    thunks[used] = (Thunk){.original = original, .stand_in = STAND_INS[used]};
    targets_by_mode[false][used] = when_idle ? when_idle : direct;
    targets_by_mode[true][used] = when_counting ? when_counting : direct;
    targets[used] = targets_by_mode[mode][used];
    key_map_set(&by_function, (uintptr_t)original, used);
    key_map_set(&by_function, (uintptr_t)STAND_INS[used], used);
    return &thunks[used++];
}

void pool_switch(bool counting) {
    mode = counting;
    memcpy((void *)targets, (const void *)targets_by_mode[mode], used * sizeof *targets);
}
