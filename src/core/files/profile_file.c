#include "files/profile_file.h"

#include "files/section.h"
#include "files/table.h"

#define MAGIC "everycall\n"
enum { VERSION_SIZE = 2, WORD = 4 };

typedef struct {
    uint64_t sum;
    uint64_t sum_of_sums;
} Checksum;

/* Fletcher's, over 32-bit words: several times as fast as a CRC without special instructions. */
static Checksum checksum_of(Text text) {
    const unsigned char *bytes = (const unsigned char *)text.bytes;
    Checksum checksum = {0};
    size_t at = 0;
    for (; at + WORD <= text.length; at += WORD) {
        checksum.sum += little_endian(bytes + at, WORD);
        checksum.sum_of_sums += checksum.sum;
    }
    if (at < text.length) {
        checksum.sum += little_endian(bytes + at, text.length - at);
        checksum.sum_of_sums += checksum.sum;
    }
    return checksum;
}

static void append_checksum(Buffer *out, Text text) {
    Checksum checksum = checksum_of(text);
    append_little_endian(out, checksum.sum, 8);
    append_little_endian(out, checksum.sum_of_sums, 8);
}

static Checksum scan_checksum(Scanner *scanner) {
    Checksum checksum = {.sum = scan_fixed(scanner, 8)};
    checksum.sum_of_sums = scan_fixed(scanner, 8);
    return checksum;
}

static bool matches(Checksum stored, Text text) {
    Checksum actual = checksum_of(text);
    return stored.sum == actual.sum && stored.sum_of_sums == actual.sum_of_sums;
}

bool profile_file_write(Buffer *out, const Profile *profile, bool with_callers) {
    if (!table_write(out, profile, with_callers)) {
        return false;
    }
    if (profile->track_count == 0 && profile->fact_count == 0) {
        return true;
    }
    Buffer content = {0};
    append_checksum(&content, buffer_text(out));
    bool ok = section_write(&content, profile);
    buffer_append_string(out, MAGIC);
    append_little_endian(out, FORMAT_VERSION, VERSION_SIZE);
    append_little_endian(out, content.length, 8);
    append_checksum(out, buffer_text(&content));
    buffer_append_text(out, buffer_text(&content));
    buffer_free(&content);
    return ok && !out->failed;
}

static const char DAMAGED[] = "its call stacks are damaged";

typedef struct {
    Text content;
    unsigned version;
    size_t skipped_parts;
} Section;

/* Stores the section's version and content, or returns why there is none to use. */
static const char *find_content(Scanner *scanner, Section *section) {
    Text magic = text_of(MAGIC);
    magic.length = magic.length < scanner_left(scanner) ? magic.length : scanner_left(scanner);
    if (!text_equals(scan_bytes(scanner, magic.length), magic)) {
        return "what follows the table is not understood";
    }
    section->version = (unsigned)scan_fixed(scanner, VERSION_SIZE);
    if (section->version > FORMAT_VERSION) {
        return "its call stacks need a newer version of everycall";
    }
    uint64_t length = scan_fixed(scanner, 8);
    Checksum checksum = scan_checksum(scanner);
    section->content = scan_bytes(scanner, length);
    if (!scanner_ok(scanner)) {
        return "its call stacks are cut short";
    }
    return section->version && matches(checksum, section->content) ? NULL : DAMAGED;
}

static bool add_warning(Profile *profile, Text name, const char *middle, const char *end) {
    Buffer sentence = {0};
    buffer_append_text(&sentence, name);
    buffer_format(&sentence, ": %s, %s.", middle, end);
    bool ok =
        !sentence.failed && profile_add_fact(profile, text_of("warning"), buffer_text(&sentence));
    buffer_free(&sentence);
    return ok;
}

/* Replaces `*profile` with a better one if the content allows. */
static Fault read_content(Text table, Section *section, ReadDepth depth, Profile **profile) {
    Scanner scanner = scanner_over(section->content);
    Profile *target = depth == READ_WHOLE ? profile_new() : *profile;
    if (!target) {
        scanner_fail(&scanner, FAULT_OUT_OF_MEMORY);
    } else if (!matches(scan_checksum(&scanner), table) && scanner_ok(&scanner)) {
        scanner.fault = (Fault){FAULT_CHECKSUM, 0, NULL};
    } else if (depth == READ_TABLE) {
        section_read_facts(&scanner, section->version, target);
    } else if (section_read(&scanner, section->version, target, &section->skipped_parts)) {
        profile_free(*profile);
        *profile = target;
    }
    if (target != *profile) {
        profile_free(target);
    }
    scanner_free(&scanner);
    return scanner.fault;
}

static Fault read_section(Scanner *scanner, Text name, ReadDepth depth, Profile **profile) {
    Text table = {(const char *)scanner->start, (size_t)(scanner->at - scanner->start)};
    Section section = {0};
    const char *problem = find_content(scanner, &section);
    if (!problem) {
        Fault fault = read_content(table, &section, depth, profile);
        if (fault.kind == FAULT_OUT_OF_MEMORY || fault.kind == FAULT_CHECKSUM) {
            return fault;
        }
        problem = fault.kind == FAULT_NONE ? NULL : DAMAGED;
    }
    bool ok = problem
                  ? add_warning(*profile, name, problem, "so only the table was read")
                  : scanner_left(scanner) == 0 ||
                        add_warning(*profile, name, "more follows its end", "which was ignored");
    if (ok && !problem && section.skipped_parts) {
        ok = add_warning(*profile, name, "part of it needs a newer version of everycall",
                         "and was left unread");
    }
    return (Fault){.kind = ok ? FAULT_NONE : FAULT_OUT_OF_MEMORY};
}

/* yappi writes the two counts of a row the other way round. */
static void order_counts(Profile *profile) {
    for (size_t at = 0; !profile->sampled && at < profile->stackless.row_count; at++) {
        Figures *figures = &profile->stackless.rows[at].figures;
        if (figures->primitive_calls > figures->calls) {
            int64_t calls = figures->primitive_calls;
            figures->primitive_calls = figures->calls;
            figures->calls = calls;
        }
    }
}

Profile *profile_file_read(Text bytes, Text name, ReadDepth depth, Fault *fault) {
    Scanner scanner = scanner_over(bytes);
    Profile *profile = profile_new();
    if (!profile) {
        scanner_fail(&scanner, FAULT_OUT_OF_MEMORY);
    }
    bool has_section = profile && table_read(&scanner, profile) && scanner_left(&scanner);
    *fault = has_section ? read_section(&scanner, name, depth, &profile) : scanner.fault;
    scanner_free(&scanner);
    if (!profile || fault->kind != FAULT_NONE) {
        profile_free(profile);
        return NULL;
    }
    if (depth == READ_WHOLE) {
        order_counts(profile);
    }
    return profile;
}
