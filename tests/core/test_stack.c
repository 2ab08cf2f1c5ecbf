/* The bounds of the C stack hold the caller, and for the first thread include its room to grow. */
#include <pthread.h>
#include <sys/resource.h>

#include "check.h"
#include "recorder/system/platform.h"

enum { THREAD_STACK_BYTES = 256 * 1024 };

static void *measure(void *size) {
    uintptr_t bottom = 0;
    CHECK(platform_stack_bounds(&bottom, size));
    CHECK(stack_position() - bottom < *(size_t *)size);
    return NULL;
}

int main(void) {
    size_t size = 0;
    struct rlimit limit;
    measure(&size);
    CHECK(getrlimit(RLIMIT_STACK, &limit) == 0);
    CHECK(size > limit.rlim_cur / 2 || size >= 64 * (size_t)THREAD_STACK_BYTES);

    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(pthread_attr_init(&attributes) == 0);
    CHECK(pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES) == 0);
    CHECK(pthread_create(&thread, &attributes, measure, &size) == 0);
    CHECK(pthread_join(thread, NULL) == 0 && pthread_attr_destroy(&attributes) == 0);
    CHECK(size < 2 * (size_t)THREAD_STACK_BYTES);
    return 0;
}
