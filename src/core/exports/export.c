#include "exports/export.h"

#include <math.h>

#include "base/escape.h"

void append_profile_notes(Buffer *notes, const Profile *profile) {
    for (size_t at = 0; at < profile->fact_count; at++) {
        if (text_equals(profile_text(profile, profile->facts[at].key), text_of("warning"))) {
            append_printable(notes, profile_text(profile, profile->facts[at].value));
            buffer_append_byte(notes, '\n');
        }
    }
    if (profile->sampled) {
        buffer_append_string(notes, "The figures come from samples, not from calls.\n");
    }
}

bool export_run(Export *export, Writer *writer) {
    append_profile_notes(&export->notes, export->profile);
    return names_build(&export->profile->functions, &export->names) && writer(export) &&
           !export->out.failed && !export->notes.failed && !export->scratch.failed;
}

void export_free(Export *export) {
    buffer_free(&export->out);
    buffer_free(&export->notes);
    buffer_free(&export->refusal);
    buffer_free(&export->scratch);
    names_free(&export->names);
}

bool export_check_size(Export *export, double size, double most, const char *advice) {
    if (size > most) {
        buffer_format(&export->refusal,
                      "this export would take about %.0f MiB, and the limit is %.0f MiB. %s",
                      ceil(size / MEBIBYTE), most / MEBIBYTE, advice);
    }
    return size <= most;
}

bool take_note(Text *notes, Text *note) {
    const char *end = memchr(notes->bytes, '\n', notes->length);
    if (!end) {
        return false;
    }
    *note = (Text){notes->bytes, (size_t)(end - notes->bytes)};
    *notes = (Text){end + 1, notes->length - note->length - 1};
    return true;
}

bool counts_cpu_time(const Profile *profile) {
    for (size_t at = 0; at < profile->fact_count; at++) {
        if (text_equals(profile_text(profile, profile->facts[at].key), text_of("clock")) &&
            text_equals(profile_text(profile, profile->facts[at].value), text_of("cpu"))) {
            return true;
        }
    }
    return false;
}

Text export_printable(Export *export, Text text) {
    export->scratch.length = 0;
    append_printable(&export->scratch, text);
    return buffer_text(&export->scratch);
}

int64_t whole_nanoseconds(double seconds) {
    const double most = 4e18;
    double nanoseconds = seconds * 1e9 + 0.5;
    return nanoseconds >= 1 ? (int64_t)(nanoseconds < most ? nanoseconds : most) : 0;
}

int64_t running_total_add(RunningTotal *total, double seconds) {
    int64_t before = total->nanoseconds;
    total->seconds += seconds > 0 ? seconds : 0;
    total->nanoseconds = whole_nanoseconds(total->seconds);
    return total->nanoseconds - before;
}

double edge_time(const Table *table, const Edge *edge) {
    if (!edge->count_only) {
        return edge->figures.cumulative_time;
    }
    const Row *callee = table_find_row(table, edge->callee);
    if (!callee || callee->figures.calls <= 0) {
        return 0;
    }
    double share = (double)edge->figures.calls / (double)callee->figures.calls;
    return callee->figures.cumulative_time * (share < 1 ? share : 1);
}
