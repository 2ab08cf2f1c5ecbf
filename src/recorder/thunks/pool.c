#include "recorder/thunks/pool.h"

#include "base/attributes.h"
#include "base/key_map.h"

/* The interpreter starts with about 700 functions, and all of its library has under 3,000. */
#define POOL_SIZE 4096
#define BYTES_OF_THUNK 32
#define BYTES_OF_STAND_IN 32

MODULE_LOCAL Thunk pool_thunks[POOL_SIZE];
MODULE_LOCAL ThunkTarget pool_targets[POOL_SIZE];
static ThunkTarget targets_by_mode[2][POOL_SIZE];
static size_t used;
static bool mode;
static KeyMap by_function;

#define TEXT_OF_VALUE(macro) TEXT_OF_WORD(macro)
#define TEXT_OF_WORD(word) #word
#define OWN_THUNK "pool_thunks + .Lindex * " TEXT_OF_VALUE(BYTES_OF_THUNK)
#define OWN_TARGET "pool_targets + .Lindex * 8"

/* Each stand-in is `return pool_targets[index](a, b, c, d, &pool_thunks[index], return address)`.
 * Written in C, so many functions take most of the time of a build. */
/* clang-format off */
#if defined(__linux__) && defined(__x86_64__) && defined(__LP64__)
#define STAND_IN \
    "endbr64\n" \
    "leaq " OWN_THUNK "(%rip), %r8\n" \
    "movq (%rsp), %r9\n" \
    "jmpq *" OWN_TARGET "(%rip)\n"
#elif defined(__linux__) && defined(__aarch64__) && defined(__LP64__)
#define STAND_IN \
    "hint 34\n" /* marks the target of an indirect call */ \
    "adrp x4, " OWN_THUNK "\n" \
    "add x4, x4, :lo12:" OWN_THUNK "\n" \
    "mov x5, x30\n" \
    "adrp x16, " OWN_TARGET "\n" \
    "ldr x16, [x16, :lo12:" OWN_TARGET "]\n" \
    "br x16\n"
#endif

#ifdef STAND_IN
_Static_assert(sizeof(Thunk) == BYTES_OF_THUNK, "the stand-ins know the size of a thunk");

extern MODULE_LOCAL const char pool_stand_ins[];

__asm__(".pushsection .text\n"
        ".globl pool_stand_ins\n"
        ".hidden pool_stand_ins\n"
        ".type pool_stand_ins, %function\n"
        ".balign " TEXT_OF_VALUE(BYTES_OF_STAND_IN) "\n"
        "pool_stand_ins:\n"
        ".cfi_startproc\n"
        ".set .Lindex, 0\n"
        ".rept " TEXT_OF_VALUE(POOL_SIZE) "\n"
        STAND_IN
        ".balign " TEXT_OF_VALUE(BYTES_OF_STAND_IN) "\n"
        ".set .Lindex, .Lindex + 1\n"
        ".endr\n"
        ".cfi_endproc\n"
        ".size pool_stand_ins, . - pool_stand_ins\n"
        ".popsection\n");
#define FIRST_STAND_IN ((uintptr_t)pool_stand_ins)
#else
#define FIRST_STAND_IN ((uintptr_t)0)
#endif
/* clang-format on */

/* A subinterpreter may read the map at any time, so it must never move. */
bool pool_init(void) {
    return FIRST_STAND_IN && key_map_reserve(&by_function, 2 * (size_t)POOL_SIZE);
}

Thunk *pool_find(AnyFunction function) {
    uint64_t index = key_map_get(&by_function, (uintptr_t)function);
    return index == KEY_MAP_ABSENT ? NULL : &pool_thunks[index];
}

Thunk *pool_add(AnyFunction original, ThunkTarget when_idle, ThunkTarget when_counting) {
    if (used == POOL_SIZE) {
        return NULL;
    }
    AnyFunction stand_in = (AnyFunction)(FIRST_STAND_IN + used * BYTES_OF_STAND_IN);
    ThunkTarget direct = (ThunkTarget)(void (*)(void))original;
    pool_thunks[used] = (Thunk){.original = original, .stand_in = stand_in};
    targets_by_mode[false][used] = when_idle ? when_idle : direct;
    targets_by_mode[true][used] = when_counting ? when_counting : direct;
    pool_targets[used] = targets_by_mode[mode][used];
    key_map_set(&by_function, (uintptr_t)original, used);
    key_map_set(&by_function, (uintptr_t)stand_in, used);
    return &pool_thunks[used++];
}

void pool_switch(bool counting) {
    mode = counting;
    memcpy((void *)pool_targets, (const void *)targets_by_mode[mode], used * sizeof *pool_targets);
}
