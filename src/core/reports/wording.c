#include "reports/wording.h"

#include "analysis/operations.h"
#include "sheet/units.h"

/* Shares of a finding's time. */
#define NEARLY_ALL 0.95
#define NOTABLY_BLOCKED 0.4

typedef struct {
    const Report *report;
    const Finding *finding;
    bool ascii;
    Buffer *out;
} Writer;

static void say(const Writer *writer, const char *words) {
    buffer_append_string(writer->out, words);
}

static void say_name(const Writer *writer, const char *before, FunctionId function) {
    say(writer, before);
    buffer_append_text(writer->out, names_of(&writer->report->names, function));
}

static void say_time(const Writer *writer, const char *before, double seconds) {
    say(writer, before);
    append_duration(writer->out, seconds, writer->ascii);
}

static void say_count(const Writer *writer, const char *before, int64_t count, const char *noun) {
    say(writer, before);
    append_grouped_count(writer->out, count);
    buffer_format(writer->out, " %s%s", noun, count == 1 ? "" : "s");
}

/* Time that several threads spent side by side is no share of the run. */
static void say_with_extent(const Writer *writer, const char *before, double seconds) {
    const Finding *finding = writer->finding;
    say_time(writer, before, seconds);
    say(writer, " (");
    if (finding->processes > 1) {
        buffer_format(writer->out, "summed over %zu %sprocesses", finding->processes,
                      finding->in_main_process ? "" : "child ");
    } else {
        if (finding->threads > 1) {
            say_count(writer, "summed over ", (int64_t)finding->threads, "thread");
        } else {
            append_percentage(
                writer->out, writer->report->run_time > 0 ? seconds / writer->report->run_time : 0);
        }
        say(writer, finding->in_main_process ? "" : ", in a child process");
    }
    say(writer, ")");
}

static void say_total(const Writer *writer, const char *before) {
    say_with_extent(writer, before, writer->finding->time);
}

/* The calls of the library function that the finding is about, if there is one. */
static void say_calls(const Writer *writer) {
    const Finding *finding = writer->finding;
    if (finding->calls > 0) {
        say_count(writer, " in ", finding->calls, "call");
    }
    if (finding->callee != NO_FUNCTION) {
        say_name(writer, finding->calls > 0 ? " of " : " in ", finding->callee);
    }
}

static void say_blocked_part(const Writer *writer) {
    const Finding *finding = writer->finding;
    if (finding->blocked_time > NOTABLY_BLOCKED * finding->time) {
        say_time(writer, "; ", finding->blocked_time);
        say(writer, " was off the CPU");
    }
}

static void say_own_time(const Writer *writer) {
    const Finding *finding = writer->finding;
    const Row *row = table_find_row(&writer->report->table, finding->function);
    say_name(writer, "", finding->function);
    say_total(writer, " took ");
    Text name = function_name(&writer->report->profile.functions, finding->function);
    if (finding->calls > (text_equals(name, text_of("<module>")) ? 1 : 0)) {
        say_count(writer, " in ", finding->calls, "call");
    }
    if (row && finding->in_project && row->figures.primitive_calls < finding->calls / 2) {
        say(writer, ", most of them recursive");
    }
    if (finding->callee != NO_FUNCTION) {
        if (finding->callee_time >= NEARLY_ALL * finding->time) {
            say(writer, ", nearly all in ");
        } else {
            say_time(writer, ", ", finding->callee_time);
            say(writer, " of it in ");
        }
        if (finding->callee_calls > 1) {
            say_count(writer, "", finding->callee_calls, "call");
            say(writer, " of ");
        }
        say_name(writer, "", finding->callee);
    }
    say_blocked_part(writer);
}

static void say_repeated(const Writer *writer) {
    const Finding *finding = writer->finding;
    const OperationUse *use = &finding->operation;
    const Operation *operation = operation_of(&writer->report->names, use->function);
    if (finding->in_project) {
        say_name(writer, "", finding->function);
    } else {
        say(writer, "Library code");
    }
    buffer_format(writer->out, " %s ", operation->verb);
    append_grouped_count(writer->out, use->count);
    buffer_format(writer->out, " %s", operation->things);
    if (use->time >= NEARLY_ALL * finding->time) {
        say_total(writer, ", which took ");
        bool by_one_call = finding->callee_time >= NEARLY_ALL * finding->time;
        say_name(writer, " in ", by_one_call ? finding->callee : use->function);
    } else {
        say_total(writer, " in library calls that took ");
        say_time(writer, ", ", use->time);
        say_name(writer, " of it in ", use->function);
    }
}

static void say_blocked(const Writer *writer) {
    const Finding *finding = writer->finding;
    say_name(writer, "", finding->function);
    say_with_extent(writer, " was blocked for ", finding->blocked_time);
    say_calls(writer);
}

static void say_awaits_others(const Writer *writer) {
    say_name(writer, "", writer->finding->function);
    say_total(writer, " waited ");
    say_calls(writer);
    say(writer, writer->report->process_count > 1 ? " for other processes, threads or work"
                                                  : " for other threads or for work");
}

static void say_awaited(const Writer *writer) {
    if (writer->finding->callee != NO_FUNCTION) {
        say_name(writer, " awaited ", writer->finding->callee);
    } else {
        say(writer, " awaited a future");
    }
}

static void say_suspended(const Writer *writer) {
    const Finding *finding = writer->finding;
    const AwaitUse *use = &finding->awaits;
    if (use->awaiter != NO_FUNCTION && use->awaiter_time >= NEARLY_ALL * finding->time) {
        say_name(writer, "", use->awaiter);
        say_name(writer, " was awaiting ", finding->function);
        say_total(writer, " for ");
        say(writer, ", which");
        say_awaited(writer);
    } else {
        say_name(writer, "", finding->function);
        say_awaited(writer);
        say_total(writer, " for ");
    }
    if (finding->calls > 1) {
        say_count(writer, " in ", finding->calls, "call");
        if (NEARLY_ALL * use->summed_time > finding->time) {
            say_time(writer, " that overlapped, of ", use->summed_time / (double)finding->calls);
            say(writer, " on average");
        }
    }
}

static void say_packages(const Writer *writer) {
    const Names *names = &writer->report->names;
    for (size_t at = 0; at < writer->finding->package_count; at++) {
        const FindingPart *part = &writer->finding->packages[at];
        say(writer, at ? ", " : ": ");
        buffer_append_text(writer->out, names_text(names, names->items[part->function].package));
        say_time(writer, " ", part->time);
    }
}

static void say_imports(const Writer *writer) {
    say_total(writer, "Imports took ");
    say_count(writer, " for ", writer->finding->calls, "module");
    say_packages(writer);
}

static void say_collector(const Writer *writer) {
    const Finding *finding = writer->finding;
    say_total(writer, COLLECTOR_NAME " took ");
    say_count(writer, " in ", finding->calls, "collection");
    if (finding->in_project) {
        say_time(writer, ", ", finding->function_time);
        say_name(writer, " of it during ", finding->function);
    }
}

static void say_library(const Writer *writer) {
    say_total(writer, "Library code that the project did not call took ");
    say_packages(writer);
}

bool worded_findings_build(const Report *report, bool ascii, WordedFindings *worded) {
    static void (*const SAYERS[FINDING_KINDS])(const Writer *) = {
        [FINDING_OWN_TIME] = say_own_time,   [FINDING_REPEATED] = say_repeated,
        [FINDING_BLOCKED] = say_blocked,     [FINDING_AWAITS_OTHERS] = say_awaits_others,
        [FINDING_SUSPENDED] = say_suspended, [FINDING_IMPORTS] = say_imports,
        [FINDING_COLLECTOR] = say_collector, [FINDING_LIBRARY] = say_library};
    *worded = (WordedFindings){0};
    bool ok = findings_build(report, &worded->findings);
    for (size_t at = 0; ok && at < worded->findings.count; at++) {
        Writer writer = {report, &worded->findings.items[at], ascii, &worded->sentences[at]};
        SAYERS[writer.finding->kind](&writer);
        say(&writer, ".");
        ok = !writer.out->failed;
    }
    return ok;
}

void worded_findings_free(WordedFindings *worded) {
    for (size_t at = 0; at < MOST_FINDINGS; at++) {
        buffer_free(&worded->sentences[at]);
    }
}
