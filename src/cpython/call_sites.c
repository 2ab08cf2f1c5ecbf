#include "cpython/call_sites.h"

#include "base/key_map.h"
#include "cpython/stack_depths.h"

CallSite cached_call_sites[CACHED_CALL_SITES];
static KeyMap calls_by_code;

static const CodeCalls *calls_of(PyCodeObject *code) {
    uint64_t known = key_map_get(&calls_by_code, (uintptr_t)code);
    if (known != KEY_MAP_ABSENT) {
        return (const CodeCalls *)(uintptr_t)known;
    }
    CodeCalls *calls = code_find_calls(code);
    if (calls && !key_map_set(&calls_by_code, (uintptr_t)code, (uintptr_t)calls)) {
        free(calls);
        return NULL;
    }
    return calls;
}

static int compare_offsets(const void *offset, const void *call) {
    size_t left = *(const size_t *)offset;
    size_t right = ((const CodeCall *)call)->offset;
    return (left > right) - (left < right);
}

bool call_site_learn(const Frame *frame) {
    const char *instruction = frame_instruction(frame);
    PyCodeObject *code = frame_code(frame);
    const CodeCalls *calls = code ? calls_of(code) : NULL;
    if (code && !calls) {
        return false;
    }
    size_t offset = code ? (size_t)(instruction - code->co_code_adaptive) / sizeof(uint16_t) : 0;
    const CodeCall *call =
        code ? bsearch(&offset, calls->items, calls->count, sizeof *call, compare_offsets) : NULL;
    *call_site_place(instruction) =
        call ? (CallSite){instruction, call->slot, call->has_star ? CALL_WITH_STAR : PLAIN_CALL}
             : (CallSite){instruction, 0, NOT_A_CALL};
    return true;
}

void call_sites_forget(const PyCodeObject *code) {
    uint64_t known = key_map_remove(&calls_by_code, (uintptr_t)code);
    if (known == KEY_MAP_ABSENT) {
        return;
    }
    free((void *)(uintptr_t)known);
    const char *start = (const char *)code;
    const char *end = code->co_code_adaptive + code->ob_base.ob_size * sizeof(uint16_t);
    for (const char *at = start; at < end; at += BYTES_FOR_EACH_CACHED_SITE) {
        CallSite *site = call_site_place(at);
        if ((uintptr_t)site->instruction - (uintptr_t)start < (uintptr_t)(end - start)) {
            *site = (CallSite){0};
        }
    }
}

#if PY_VERSION_HEX >= 0x030E0000

bool call_site_is_unpacking(const PyThreadState *state, const CallSite *site, uintptr_t position,
                            WayOfCalling way, bool learning) {
    enum { ARGUMENTS_SLOT = 2 };
    const PyObject *arguments = frame_slot(CURRENT_FRAME(state), site->slot + ARGUMENTS_SLOT);
    return !arguments || arguments->ob_type != &PyTuple_Type;
}

#else

/* The address of a variable of the evaluation loop, or 0 if it is too far to find. */
static uintptr_t position_of_loop(const PyThreadState *state) {
#if PY_VERSION_HEX >= 0x030D0000
    enum { LONGEST_SEARCH = 1000 };
    const Frame *frame = CURRENT_FRAME(state);
    for (int step = 0; frame && step < LONGEST_SEARCH; step++, frame = frame->previous) {
        if (frame->owner == FRAME_OWNED_BY_CSTACK) {
            return (uintptr_t)frame;
        }
    }
    return 0;
#else
    return (uintptr_t)state->cframe;
#endif
}

bool call_site_is_unpacking(const PyThreadState *state, const CallSite *site, uintptr_t position,
                            WayOfCalling way, bool learning) {
    static uintptr_t depths[WAYS_OF_CALLING];
    uintptr_t loop = binds_methods_for_tracing(state) ? 0 : position_of_loop(state);
    if (loop && learning && !depths[way]) {
        depths[way] = loop - position;
    }
    return loop && loop - position > depths[way];
}

#endif
