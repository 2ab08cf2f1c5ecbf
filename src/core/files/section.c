#include "files/section.h"

#include <stdlib.h>

#include "files/parts.h"

typedef struct {
    const char *tag;
    void (*read)(PartReader *reader);
    void (*write)(PartWriter *writer);
    bool required; /* format 1 is these alone, with no tags or lengths */
} Part;

/* Parts are read from the top down, so each can refer to those above it. They are written from the
 * bottom up, so the functions that are stored are those that a part below has named.
 * A new part goes at the bottom. Once released, a part's content never changes. */
static const Part PARTS[] = {
    {"facts", read_facts_part, write_facts_part, true},
    {"sources", read_sources_part, write_sources_part, false},
    {"functions", read_functions_part, write_functions_part, true},
    {"calls", read_calls_part, write_calls_part, true},
    {"blocked", read_blocked_part, write_blocked_part, false},
    {"lines", read_lines_part, write_lines_part, false},
    {"awaits", read_awaits_part, write_awaits_part, false},
};

enum { PART_COUNT = sizeof PARTS / sizeof *PARTS };

bool section_write(Buffer *out, const Profile *profile) {
    Buffer contents[PART_COUNT] = {0};
    PartWriter writer = {.profile = profile,
                         .numbers = calloc(profile->functions.count + 1, sizeof(FunctionId))};
    bool ok = writer.numbers && functions_reserve(&writer.used, profile->functions.count);
    for (size_t at = PART_COUNT; ok && at-- > 0;) {
        writer.out = &contents[at];
        PARTS[at].write(&writer);
        ok = !contents[at].failed;
    }
    for (size_t at = 0; at < PART_COUNT; at++) {
        if (contents[at].length) {
            write_text(out, text_of(PARTS[at].tag));
            write_text(out, buffer_text(&contents[at]));
        }
        buffer_free(&contents[at]);
    }
    functions_free(&writer.used);
    free(writer.numbers);
    return ok && !out->failed;
}

/* Stores the content of each known part that is there. Returns how many others there are. */
static size_t find_parts(Scanner *scanner, Text *contents) {
    size_t unknown = 0;
    while (scanner_left(scanner)) {
        Text tag = scan_bytes(scanner, scan_varint(scanner));
        Text content = scan_bytes(scanner, scan_varint(scanner));
        size_t at = 0;
        while (at < PART_COUNT && !text_equals(tag, text_of(PARTS[at].tag))) {
            at++;
        }
        if (at == PART_COUNT) {
            unknown++;
        } else if (expect(scanner, !contents[at].bytes, "the same part twice")) {
            contents[at] = content;
        }
    }
    return unknown;
}

static void read_tagged(PartReader *reader, size_t count, size_t *skipped) {
    Scanner *scanner = reader->scanner;
    Text contents[PART_COUNT] = {0};
    *skipped = find_parts(scanner, contents);
    for (size_t at = 0; at < count && scanner_ok(scanner); at++) {
        if (contents[at].bytes) {
            scanner->at = (const unsigned char *)contents[at].bytes;
            scanner->end = scanner->at + contents[at].length;
            PARTS[at].read(reader);
            expect(scanner, scanner_left(scanner) == 0, "more after the end of a part");
        } else {
            expect(scanner, !PARTS[at].required, "no part that every file has");
        }
    }
}

bool section_read_facts(Scanner *scanner, unsigned version, Profile *profile) {
    PartReader reader = {scanner, profile, version != FORMAT_WITHOUT_TAGS};
    size_t skipped;
    if (!reader.has_tags) {
        read_facts_part(&reader);
    } else {
        read_tagged(&reader, 1, &skipped);
    }
    return scanner_ok(scanner);
}

bool section_read(Scanner *scanner, unsigned version, Profile *profile, size_t *skipped) {
    PartReader reader = {scanner, profile, version != FORMAT_WITHOUT_TAGS};
    *skipped = 0;
    if (!reader.has_tags) {
        for (size_t at = 0; at < PART_COUNT; at++) {
            if (PARTS[at].required) {
                PARTS[at].read(&reader);
            }
        }
        expect(scanner, scanner_left(scanner) == 0, "more after the last thread");
        infer_awaits_of_format_1(&reader);
    } else {
        read_tagged(&reader, PART_COUNT, skipped);
    }
    return scanner_ok(scanner);
}
