/* The parts of our section of a file, and the values that they are made of.
 *
 * To add a part, declare its two functions here, list them in section.c, and describe it in
 * docs/file-format.md. Tracks and their nodes keep their indexes in a file; functions do not, so
 * name them with `write_function`. A checksum only tells of accidents, so a reader checks every
 * rule of the model. */
#pragma once

#include "files/scanner.h"
#include "model/profile.h"

typedef struct {
    Scanner *scanner; /* over the part, all of which must be read */
    Profile *profile;
    bool has_tags; /* false for format 1 */
} PartReader;

/* A part to which nothing is written is left out, and its reader is then not called. */
typedef struct {
    Buffer *out; /* set `failed` when memory runs out */
    const Profile *profile;
    Functions used; /* those named so far, so that one that was filtered out is not saved */
    FunctionId *numbers; /* by function of the profile: its id in `used` plus one, or 0 */
} PartWriter;

void read_facts_part(PartReader *reader);
void write_facts_part(PartWriter *writer);
void read_sources_part(PartReader *reader);
void write_sources_part(PartWriter *writer);
void read_functions_part(PartReader *reader);
void write_functions_part(PartWriter *writer);
void read_calls_part(PartReader *reader);
void write_calls_part(PartWriter *writer);
void read_blocked_part(PartReader *reader);
void write_blocked_part(PartWriter *writer);
void read_lines_part(PartReader *reader);
void write_lines_part(PartWriter *writer);
void read_awaits_part(PartReader *reader);
void write_awaits_part(PartWriter *writer);

/* That format has only the waits of the call tree. They show no task, and no overlap. */
void infer_awaits_of_format_1(PartReader *reader);

/* In the file, a function's number comes after these two. */
enum { STORED_NO_FUNCTION, STORED_CUT_FUNCTION, STORED_FIRST_FUNCTION };

/* An event is 0 for TIMELINE_LEAVE, or else 1 + its kind + this * its function's number. */
enum { ENTERING_KINDS = TIMELINE_LEAVE };

void write_text(Buffer *out, Text text);
void write_signed(Buffer *out, int64_t value);
void write_amount(Buffer *out, double value);
void write_function(PartWriter *writer, FunctionId function);
uint64_t function_number(PartWriter *writer, FunctionId function);

/* These record a fault unless the condition holds. They return whether there has been none. */
bool expect(Scanner *scanner, bool holds, const char *found);
bool allocated(Scanner *scanner, bool holds);

/* Counts down a list whose length came from the file, and ends it at a fault. */
bool more(const Scanner *scanner, uint64_t *left);

int64_t read_signed(Scanner *scanner);
double read_amount(Scanner *scanner);

/* An index, such as that of a track or a node. Returns 0 on a fault. */
uint32_t read_below(Scanner *scanner, size_t limit);

/* A text, interned in the profile. Returns NO_STRING on a fault. */
StringId read_string(PartReader *reader);

/* `special` is what may stand in a function's place; STORED_FIRST_FUNCTION if nothing may. */
FunctionId read_function(PartReader *reader, uint32_t special);
