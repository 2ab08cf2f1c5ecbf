#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for dl_iterate_phdr */
#endif
#include "recorder/system/libraries.h"

#if defined(__linux__)

#include <link.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

typedef struct {
    const void *address;
    AddressRange library;
    AddressRange segment;
    bool is_read_only;
    bool is_code;
} Place;

static AddressRange range_of(const struct dl_phdr_info *library, const ElfW(Phdr) * header) {
    return (AddressRange){library->dlpi_addr + header->p_vaddr, header->p_memsz};
}

static uintptr_t page_of(uintptr_t address) {
    return address - address % (uintptr_t)sysconf(_SC_PAGESIZE);
}

static int find_place(struct dl_phdr_info *library, size_t size, void *sought) {
    Place place = {.address = ((Place *)sought)->address};
    uintptr_t start = UINTPTR_MAX;
    uintptr_t end = 0;
    for (size_t at = 0; at < library->dlpi_phnum; at++) {
        const ElfW(Phdr) *header = &library->dlpi_phdr[at];
        AddressRange range = range_of(library, header);
        if (header->p_type == PT_LOAD) {
            start = range.start < start ? range.start : start;
            end = range.start + range.size > end ? range.start + range.size : end;
        }
        if (header->p_type == PT_LOAD && range_holds(range, place.address)) {
            place.segment = range;
            place.is_read_only |= !(header->p_flags & PF_W);
            place.is_code = header->p_flags & PF_X;
        }
        /* The loader protects only the pages that this fills to their end. */
        place.is_read_only |= header->p_type == PT_GNU_RELRO && range_holds(range, place.address) &&
                              (uintptr_t)place.address < page_of(range.start + range.size);
    }
    if (place.segment.size) {
        place.library = (AddressRange){start, end - start};
        *(Place *)sought = place;
    }
    return place.segment.size != 0;
}

bool library_at(const void *address, AddressRange *library, AddressRange *segment) {
    Place place = {.address = address};
    bool found = dl_iterate_phdr(find_place, &place);
    *library = place.library;
    *segment = place.segment;
    return found;
}

bool library_holds(const void *address) {
    static AddressRange latest;
    AddressRange library;
    return range_holds(latest, address) || library_at(address, &library, &latest);
}

bool library_write(void *address, const void *bytes, size_t size) {
    static uintptr_t writable_page;
    uintptr_t page = page_of((uintptr_t)address);
    Place place = {.address = address};
    if (page != writable_page) {
        dl_iterate_phdr(find_place, &place);
    }
    if (!place.is_read_only) {
        writable_page = page;
        memcpy(address, bytes, size);
        return true;
    }
    if (place.is_code || mprotect((void *)page, 1, PROT_READ | PROT_WRITE) != 0) {
        return false;
    }
    memcpy(address, bytes, size);
    (void)mprotect((void *)page, 1, PROT_READ);
    return true;
}

/* The names of all that the library exports and imports, each between two NULs. */
static AddressRange symbol_names(const struct dl_phdr_info *library) {
    AddressRange names = {0};
    for (size_t at = 0; at < library->dlpi_phnum; at++) {
        if (library->dlpi_phdr[at].p_type != PT_DYNAMIC) {
            continue;
        }
        for (const ElfW(Dyn) *entry = (ElfW(Dyn) *)range_of(library, &library->dlpi_phdr[at]).start;
             entry->d_tag != DT_NULL; entry++) {
            names.start = entry->d_tag == DT_STRTAB ? entry->d_un.d_ptr : names.start;
            names.size = entry->d_tag == DT_STRSZ ? entry->d_un.d_val : names.size;
        }
    }
    /* Some loaders leave the address relative. */
    names.start += names.start < library->dlpi_addr ? library->dlpi_addr : 0;
    return names;
}

static bool has_name(AddressRange names, const char *name) {
    return memmem((const void *)names.start, names.size, name, strlen(name) + 1) != NULL;
}

typedef struct {
    const char *names[2];
    size_t index;
} ImportSearch;

static int check_imports(struct dl_phdr_info *library, size_t size, void *argument) {
    static size_t checked;
    ImportSearch *search = argument;
    if (search->index++ < checked) {
        return false;
    }
    checked = search->index;
    AddressRange names = symbol_names(library);
    /* The interpreter exports them, and the helper of its own tests calls nearly everything. */
    return names.start && has_name(names, search->names[0]) && has_name(names, search->names[1]) &&
           !has_name(names, "Py_BytesMain") && !has_name(names, "PyInit_recorder") &&
           !has_name(names, "PyInit__testcapi");
}

bool another_library_imports(const char *first, const char *second) {
    return dl_iterate_phdr(check_imports, &(ImportSearch){{first, second}, 0});
}

#else

bool library_at(const void *address, AddressRange *library, AddressRange *segment) {
    return false;
}

bool library_holds(const void *address) {
    return false;
}

bool library_write(void *address, const void *bytes, size_t size) {
    return false;
}

bool another_library_imports(const char *first, const char *second) {
    return false;
}

#endif
