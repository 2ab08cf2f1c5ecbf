#include "analysis/report.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/waits.h"
#include "model/derive.h"

#define NOTABLE_SHARE 0.05

static void add_up(Report *report) {
    const Profile *profile = &report->profile;
    report->total_time = table_total_time(&report->table);
    for (size_t at = 0; at < profile->track_count; at++) {
        report->removed_time += profile_removed_time(profile, &profile->tracks[at]);
        report->run_time =
            fmax(report->run_time, profile_track_time(profile, &profile->tracks[at]));
        report->cut |= profile->tracks[at].cut_count > 0;
    }
    report->blocking_measured = waits_are_measured(profile);
    bool counted = true;
    for (size_t at = 0; at < report->table.row_count; at++) {
        const Figures *figures = &report->table.rows[at].figures;
        /* A sample counts for every function on its stack, but as primitive only for the last. */
        int64_t calls = profile->sampled ? figures->primitive_calls : figures->calls;
        counted = counted && calls >= 0;
        if (!function_is_collector(&profile->functions, report->table.rows[at].function)) {
            report->calls = count_add(report->calls, calls);
        }
        report->blocked_time += figures->blocked_time;
        report->resumes = count_add(report->resumes, figures->resumes);
    }
    report->calls = counted ? report->calls : -1;
}

static bool count_processes(Report *report) {
    KeyMap seen = {0};
    bool ok = true;
    for (size_t at = 0; ok && at < report->profile.track_count; at++) {
        ok = key_map_set(&seen, process_key(&report->profile.tracks[at]), at);
    }
    report->process_count = seen.count;
    key_map_free(&seen);
    return ok;
}

bool report_open(Report *report, const Profile *profile, Track *track) {
    *report = (Report){.profile = *profile};
    if (track) {
        report->profile.tracks = track;
        report->profile.track_count = 1;
        report->profile.stackless = (Table){0};
    }
    if (!names_build(&profile->functions, &report->names) ||
        !derive_table(&report->profile, NULL, TABLE_BY_FUNCTION, &report->table) ||
        !idle_measure(&report->profile, &report->names, &report->idleness) ||
        !count_processes(report)) {
        return false;
    }
    add_up(report);
    return true;
}

bool report_blocks_notably(const Report *report) {
    return report->blocking_measured && report->blocked_time > NOTABLE_SHARE * report->total_time;
}

void report_close(Report *report) {
    names_free(&report->names);
    idle_free(&report->idleness);
    table_free(&report->table);
    free(report->listed);
    *report = (Report){0};
}
