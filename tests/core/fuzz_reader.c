/* The libFuzzer target. An input that starts as a table does is read as a file; any other is read
 * as the content of our section in either format, which a fuzzer could not reach through the
 * checksum. */
#include "check.h"
#include "consume.h"
#include "files/profile_file.h"
#include "files/section.h"

static Profile *read_section(Text content, unsigned version) {
    Scanner scanner = scanner_over(content);
    size_t skipped;
    Profile *profile = profile_new();
    if (!section_read(&scanner, version, profile, &skipped)) {
        profile_free(profile);
        profile = NULL;
    }
    scanner_free(&scanner);
    return profile;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    Text input = {(const char *)bytes, length};
    Fault fault;
    bool is_file = length && (bytes[0] & 0x7F) == '{';
    Profile *profile = is_file ? profile_file_read(input, text_of("input"), READ_WHOLE, &fault)
                               : read_section(input, FORMAT_VERSION);
    if (!profile && !is_file) {
        profile = read_section(input, FORMAT_WITHOUT_TAGS);
    }
    if (profile) {
        Buffer saved = {0};
        CHECK(profile_file_write(&saved, profile, true));
        Profile *again =
            profile_file_read(buffer_text(&saved), text_of("saved"), READ_WHOLE, &fault);
        CHECK(again && again->track_count == profile->track_count);
        CHECK(consume(profile, &saved));
        buffer_free(&saved);
        profile_free(again);
        profile_free(profile);
    }
    return 0;
}
