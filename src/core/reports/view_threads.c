/* Totals by thread or by process. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "analysis/waits.h"
#include "reports/cells.h"
#include "reports/views.h"

typedef struct {
    const Track *first;
    double time;
    double cpu_time; /* negative if unknown */
    double blocked_time;
    bool blocking_unknown;
    int64_t calls;
    int64_t resumes;
    bool busy;
} Total;

typedef struct {
    const Profile *profile;
    bool by_process;
    bool one_process;
    Total *totals;
    size_t count;
    Buffer scratch;
} Totaller;

static void add_counts(Total *total, const Tally *tally) {
    total->calls = count_add(total->calls, tally->calls);
    total->resumes = count_add(total->resumes, tally->resumes);
}

static void add_track(Total *total, const Profile *profile, const Track *track) {
    double time = profile_track_time(profile, track);
    double blocked_time = waits_in_all(track) * profile->seconds_per_tick;
    for (size_t at = 0; at < track->node_count; at++) {
        FunctionId function = track->nodes[at].function;
        if (function != CUT_FUNCTION && !function_is_collector(&profile->functions, function)) {
            add_counts(total, &track->nodes[at].tally);
        }
    }
    for (size_t at = 0; at < track->cut_count; at++) {
        if (!function_is_collector(&profile->functions, track->cut_calls[at].callee)) {
            add_counts(total, &track->cut_calls[at].tally);
        }
    }
    /* The track's own figure includes the profiler's cost, and whatever a filter left out. */
    double cpu_time = track->blocking_measured ? fmax(0, time - blocked_time) : track->cpu_time;
    total->time += time;
    total->cpu_time = total->cpu_time < 0 || cpu_time < 0 ? -1 : total->cpu_time + cpu_time;
    total->blocked_time += blocked_time;
    total->blocking_unknown |= !track->blocking_measured;
}

static bool add_tracks(Totaller *totaller, const bool *idle) {
    const Profile *profile = totaller->profile;
    KeyMap processes = {0};
    bool ok = true;
    for (size_t at = 0; ok && at < profile->track_count; at++) {
        const Track *track = &profile->tracks[at];
        uint64_t process = process_key(track);
        uint64_t index = totaller->by_process ? key_map_get(&processes, process) : KEY_MAP_ABSENT;
        if (index == KEY_MAP_ABSENT) {
            index = totaller->count++;
            totaller->totals[index].first = track;
            ok = key_map_set(&processes, process, index);
        }
        add_track(&totaller->totals[index], profile, track);
        totaller->totals[index].busy |= !idle[at];
    }
    totaller->one_process = processes.count == 1;
    key_map_free(&processes);
    return ok;
}

static Cell id_cell(int64_t id) {
    return id ? count_cell(id) : (Cell){0};
}

static bool fill_total(void *context, size_t index, SheetLine *line) {
    Totaller *totaller = context;
    const Total *total = &totaller->totals[index];
    Cell *cells = line->cells;
    cells[COLUMN_TIME] = time_cell(total->time);
    cells[COLUMN_CPU_TIME] = total->cpu_time < 0 ? (Cell){0} : time_cell(total->cpu_time);
    cells[COLUMN_BLOCKED] = total->blocking_unknown ? (Cell){0} : time_cell(total->blocked_time);
    cells[COLUMN_CALLS] = count_cell(total->calls);
    cells[COLUMN_RESUMES] = count_cell(total->resumes);
    cells[COLUMN_PROCESS] = text_cell(profile_text(totaller->profile, total->first->process_name));
    cells[COLUMN_PROCESS_ID] = id_cell(total->first->process_id);
    cells[COLUMN_THREAD] = text_cell(profile_text(totaller->profile, total->first->thread_name));
    cells[COLUMN_THREAD_ID] = id_cell(total->first->thread_id);

    Buffer *title = &totaller->scratch;
    title->length = 0;
    if (!totaller->by_process) {
        buffer_append_text(title, cells[COLUMN_THREAD].text);
        buffer_append_string(title, totaller->one_process ? "" : " in ");
    }
    if (totaller->by_process || !totaller->one_process) {
        buffer_append_text(title, cells[COLUMN_PROCESS].text);
        if (total->first->process_id) {
            buffer_format(title, " [%" PRId64 "]", total->first->process_id);
        }
    }
    cells[COLUMN_TITLE] = text_cell(buffer_text(title));
    line->mark = total->busy ? NULL : " [idle]";
    return true;
}

static void list_totals(const ViewRequest *request, Sheet *sheet, bool by_process) {
    static const ColumnId COLUMN_IDS[] = {
        COLUMN_THREAD,   COLUMN_THREAD_ID, COLUMN_PROCESS, COLUMN_PROCESS_ID, COLUMN_TIME,
        COLUMN_CPU_TIME, COLUMN_BLOCKED,   COLUMN_CALLS,   COLUMN_RESUMES,    COLUMN_END};
    enum { THREAD_COLUMNS = 2 };
    const Profile *profile = &request->report->profile;
    Totaller totaller = {.profile = profile,
                         .by_process = by_process,
                         .totals = calloc(profile->track_count + 1, sizeof(Total))};
    sheet_begin(sheet, COLUMN_IDS + (by_process ? THREAD_COLUMNS : 0),
                by_process ? "process" : "thread");
    if (totaller.totals && add_tracks(&totaller, request->report->idleness.whole_tracks)) {
        sheet_add_ranked(sheet, fill_total, &totaller, totaller.count, request->limit);
    } else {
        sheet->out.failed = true;
    }
    free(totaller.totals);
    sheet_release_scratch(sheet, &totaller.scratch);
}

void view_threads(const ViewRequest *request, Sheet *sheet) {
    list_totals(request, sheet, false);
}

void view_processes(const ViewRequest *request, Sheet *sheet) {
    list_totals(request, sheet, true);
}
