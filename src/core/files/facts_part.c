/* What is known about the run. */
#include "files/parts.h"

void write_facts_part(PartWriter *writer) {
    const Profile *profile = writer->profile;
    buffer_append_varint(writer->out, profile->fact_count);
    for (size_t at = 0; at < profile->fact_count; at++) {
        write_text(writer->out, profile_text(profile, profile->facts[at].key));
        write_text(writer->out, profile_text(profile, profile->facts[at].value));
    }
}

void read_facts_part(PartReader *reader) {
    Scanner *scanner = reader->scanner;
    Buffer key = {0};
    for (uint64_t left = scan_varint(scanner); more(scanner, &left);) {
        key.length = 0;
        buffer_append_text(&key, scan_text(scanner, scan_varint(scanner)));
        Text value = scan_text(scanner, scan_varint(scanner));
        allocated(scanner,
                  !key.failed && profile_add_fact(reader->profile, buffer_text(&key), value));
    }
    buffer_free(&key);
}
