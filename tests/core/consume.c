#include "consume.h"

#include "analysis/filters.h"
#include "classic/flatten.h"
#include "classic/totals.h"
#include "exports/export.h"
#include "files/profile_file.h"
#include "model/merge.h"
#include "model/unify.h"
#include "reports/views.h"
#include "reports/wording.h"
#include "viewer/page.h"

static bool take(Buffer *out, Buffer *part) {
    buffer_append_text(out, buffer_text(part));
    bool ok = !part->failed && !out->failed;
    buffer_free(part);
    return ok;
}

static bool total_classic(const Profile *profile, Buffer *out) {
    Profile *flat = profile_new();
    bool ok = flat && classic_flatten(profile, "/", flat);
    if (ok) {
        Totals totals = classic_totals(&flat->functions, &flat->stackless);
        buffer_format(out, "%zu\n", totals.name_width);
    }
    profile_free(flat);
    return ok && !out->failed;
}

static bool show_views(const Profile *profile, const Profile *baseline, Buffer *out) {
    static View *const VIEWS[] = {view_functions,    view_callers, view_callees,   view_modules,
                                  view_packages,     view_threads, view_processes, view_tree,
                                  view_hottest_path, view_changes, view_lines,     view_awaits};
    Report report;
    Report old;
    bool ok = report_open(&report, profile, NULL);
    ok = report_open(&old, baseline, NULL) && ok;
    WordedFindings worded = {0};
    ok = ok && worded_findings_build(&report, false, &worded);
    worded_findings_free(&worded);
    for (size_t at = 0; ok && at < 3 * (sizeof VIEWS / sizeof *VIEWS); at++) {
        ViewRequest request = {
            .report = &report, .limit = 20, .skip_idle = true, .fold = at % 2, .baseline = &old};
        Sheet sheet = {.style = {.format = (SheetFormat)(at % 3), .width = 60},
                       .sort = COLUMN_SELF,
                       .sampled = profile->sampled,
                       .total_time = report.total_time};
        VIEWS[at / 3](&request, &sheet);
        sheet_end(&sheet);
        ok = take(out, &sheet.out);
    }
    report_close(&report);
    report_close(&old);
    return ok;
}

static bool write_exports(const Profile *profile, Buffer *out) {
    static Writer *const WRITERS[] = {write_callgrind, write_chrome, write_dot,
                                      write_folded,    write_pprof,  write_speedscope};
    bool ok = true;
    for (size_t at = 0; ok && at < sizeof WRITERS / sizeof *WRITERS; at++) {
        Export export = {.profile = profile, .title = text_of("title"), .limit = 15};
        ok = export_run(&export, WRITERS[at]) && take(out, &export.out);
        export_free(&export);
    }
    return ok;
}

static bool write_page_and_file(const Profile *profile, const Profile *baseline, Buffer *out) {
    Buffer parts[3] = {0};
    PageLimits limits = {.nodes = 15, .views = 3, .bytes = 1 << 20};
    bool ok = page_write(profile, baseline, limits, &parts[0], &parts[1]) &&
              profile_file_write(&parts[2], profile, true);
    for (size_t at = 0; at < 3; at++) {
        ok = take(out, &parts[at]) && ok;
    }
    return ok;
}

static bool has_length(void *remainder, Text name, Text file) {
    return (name.length + file.length) % 3 == *(const size_t *)remainder;
}

static bool narrow(Profile *profile) {
    size_t remainders[] = {0, 1, 2};
    Filters filters = {
        {has_length, &remainders[0]}, {has_length, &remainders[1]}, {has_length, &remainders[2]}};
    Report report;
    bool focus_found;
    bool ok = filters_analyse(&filters, profile, &focus_found, &report);
    report_close(&report);
    return ok;
}

bool consume(Profile *profile, Buffer *out) {
    Profile *twice = profile_new();
    Profile *unified = NULL;
    bool ok = twice && profile_unify(profile, &unified) &&
              profile_merge(twice, unified ? unified : profile, MERGE_TRACKS_APART) == MERGE_DONE &&
              profile_merge(twice, profile, MERGE_TRACKS_BY_NAME) == MERGE_DONE &&
              total_classic(profile, out) && show_views(profile, twice, out) &&
              write_exports(profile, out) && write_page_and_file(profile, twice, out) &&
              narrow(profile) && write_page_and_file(profile, NULL, out);
    profile_free(unified);
    profile_free(twice);
    return ok;
}
