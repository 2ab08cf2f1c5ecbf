/* The program and the libraries that are loaded in this process. No Python here.
 * Only ELF systems are known; elsewhere each function returns false. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uintptr_t start;
    uintptr_t size;
} AddressRange;

static inline bool range_holds(AddressRange range, const void *address) {
    return (uintptr_t)address - range.start < range.size;
}

/* Finds the whole of the library, and the one segment of it, that hold `address`. */
bool library_at(const void *address, AddressRange *library, AddressRange *segment);

/* Whether the address is in a library, as opposed to the heap. */
bool library_holds(const void *address);

/* Stores `size` aligned bytes in the heap or in a library's data, also where that is read-only. */
bool library_write(void *address, const void *bytes, size_t size);

/* Whether a library that was loaded since the last call, and is not ours, uses both functions. */
bool another_library_imports(const char *first, const char *second);
