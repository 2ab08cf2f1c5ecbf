/* Where the functions came from. */
#include "files/parts.h"

void write_sources_part(PartWriter *writer) {
    const Functions *functions = &writer->used;
    buffer_append_varint(writer->out, functions->sources.count);
    for (size_t id = 0; id < functions->sources.count; id++) {
        const CodeSource *source = &functions->sources.items[id];
        write_text(writer->out, string_pool_text(&functions->strings, source->path));
        write_text(writer->out, string_pool_text(&functions->strings, source->module));
        buffer_append_varint(writer->out, source->origin);
        write_signed(writer->out, source->stamp.size);
        write_signed(writer->out, source->stamp.modified);
    }
}

void read_sources_part(PartReader *reader) {
    Scanner *scanner = reader->scanner;
    Functions *functions = &reader->profile->functions;
    for (uint64_t left = scan_varint(scanner); more(scanner, &left);) {
        CodeSource source = {.path = read_string(reader)};
        source.module = read_string(reader);
        source.origin = (Origin)read_below(scanner, ORIGIN_BUILTIN + 1);
        source.stamp.size = read_signed(scanner);
        source.stamp.modified = read_signed(scanner);
        if (!expect(scanner, source.stamp.size >= SIZE_OF_SEVERAL_VERSIONS, "an impossible size")) {
            return;
        }
        bool has_path = profile_text(reader->profile, source.path).length > 0;
        expect(scanner, has_path != (source.origin == ORIGIN_BUILTIN), "a source with no place");
        size_t number = functions->sources.count;
        SourceId id = sources_intern(&functions->sources, &functions->strings, source);
        if (allocated(scanner, id != NO_SOURCE)) {
            expect(scanner, id == number, "the same source twice");
        }
    }
}
