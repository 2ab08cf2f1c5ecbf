/* The functions that the other parts name. */
#include <stdlib.h>

#include "files/parts.h"

void write_functions_part(PartWriter *writer) {
    Buffer *out = writer->out;
    const Functions *functions = &writer->used;
    buffer_append_varint(out, functions->strings.count);
    for (StringId id = 0; id < functions->strings.count; id++) {
        write_text(out, string_pool_text(&functions->strings, id));
    }
    buffer_append_varint(out, functions->count);
    for (size_t id = 0; id < functions->count; id++) {
        const Function *function = &functions->items[id];
        buffer_append_varint(out, function->file);
        write_signed(out, function->line);
        buffer_append_varint(out, function->name);
        buffer_append_varint(out, function->qualified_name);
        buffer_append_varint(out, (SourceId)(function->source + 1));
    }
}

void read_functions_part(PartReader *reader) {
    Scanner *scanner = reader->scanner;
    Functions *functions = &reader->profile->functions;
    uint64_t string_count = scan_varint(scanner);
    if (!expect(scanner, string_count <= scanner_left(scanner), "too many strings")) {
        return;
    }
    StringId *strings = calloc((size_t)string_count + 1, sizeof *strings);
    if (!strings) {
        allocated(scanner, false);
        return;
    }
    for (size_t at = 0; at < string_count && scanner_ok(scanner); at++) {
        strings[at] = read_string(reader);
    }
    for (uint64_t left = scan_varint(scanner); more(scanner, &left);) {
        Function function = {.file = strings[read_below(scanner, (size_t)string_count)]};
        function.line = read_signed(scanner);
        function.name = strings[read_below(scanner, (size_t)string_count)];
        function.qualified_name = strings[read_below(scanner, (size_t)string_count)];
        function.source =
            reader->has_tags ? read_below(scanner, functions->sources.count + 1) - 1 : NO_SOURCE;
        size_t number = functions->count;
        if (scanner_ok(scanner)) {
            FunctionId id = scanner_add_function(scanner, functions, function);
            expect(scanner, id == number, "the same function twice");
        }
    }
    free(strings);
}
