/* Writes a profile in another tool's format. Each format is one file with one Writer. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/buffer.h"
#include "model/profile.h"
#include "naming/names.h"

#define MEBIBYTE 1048576.0

/* The caller sets the first three fields and zeroes the rest. */
typedef struct {
    const Profile *profile;
    Text title;
    size_t limit; /* the most stacks or functions to write; 0 leaves it to the format */

    Buffer out;
    Buffer notes; /* what a reader must know about the figures: printable lines of text */
    Buffer refusal; /* if not empty, one line on why there is no `out`, and what to do */

    Names names;
    Buffer scratch;
} Export;

/* Fills `export->out`. Returns false when memory runs out, or after a refusal. */
typedef bool Writer(Export *export);

Writer write_callgrind;
Writer write_chrome;
Writer write_dot;
Writer write_folded;
Writer write_pprof;
Writer write_speedscope;

/* Returns false when the writer does; free the export either way. */
bool export_run(Export *export, Writer *writer);
void export_free(Export *export);

/* The notes that hold for every format. `export_run` starts with them. */
void append_profile_notes(Buffer *notes, const Profile *profile);

/* The rest is for writers. */

/* If `size` bytes are more than `most`, refuses with `advice` and returns false. */
bool export_check_size(Export *export, double size, double most, const char *advice);

bool counts_cpu_time(const Profile *profile);

/* Takes the first line off `notes`, without its newline. Returns false when there is none. */
bool take_note(Text *notes, Text *note);

/* `text` with nothing unprintable in it. Valid until `export->scratch` is used again. */
Text export_printable(Export *export, Text text);

/* Rounds to a whole number that is never negative, and small enough to add two of. */
int64_t whole_nanoseconds(double seconds);

/* Rounds a series of times so that the parts add up to the rounded sum. Starts zeroed. */
typedef struct {
    double seconds;
    int64_t nanoseconds;
} RunningTotal;

/* Returns the nanoseconds that stand for `seconds`. */
int64_t running_total_add(RunningTotal *total, double seconds);

/* The time of an edge of `table`. One with only a count gets that share of its callee's time. */
double edge_time(const Table *table, const Edge *edge);

/* The line on which a function starts, or 0 if it has none that other tools would take. */
static inline int32_t function_line(const Functions *functions, FunctionId id) {
    int64_t line = functions->items[id].line;
    return line > 0 && line <= INT32_MAX ? (int32_t)line : 0;
}
