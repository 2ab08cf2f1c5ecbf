/* Time off the CPU, for each item of the calls, in their order. */
#include <math.h>

#include "files/parts.h"

enum { NOT_MEASURED, PARTLY_MEASURED, MEASURED, MEASUREMENT_KINDS };

/* Rounding can take a sum a little past the time that it is a share of. */
static void write_share(Buffer *out, double share, double whole) {
    write_amount(out, fmax(0, fmin(share, whole)));
}

static double read_share(Scanner *scanner, double whole) {
    double share = read_amount(scanner);
    expect(scanner, share >= 0 && share <= fmax(0, whole), "more time off the CPU than in all");
    return share;
}

static unsigned measurement_of(const Track *track) {
    if (track->blocking_measured) {
        return MEASURED;
    }
    for (size_t id = 0; id < track->node_count; id++) {
        if (track->nodes[id].tally.blocked_ticks > 0) {
            return PARTLY_MEASURED;
        }
    }
    return NOT_MEASURED;
}

static void write_track(Buffer *out, const Track *track) {
    unsigned measurement = measurement_of(track);
    buffer_append_varint(out, measurement);
    if (measurement == NOT_MEASURED) {
        return;
    }
    for (size_t id = ROOT_NODE + 1; id < track->node_count; id++) {
        const Tally *tally = &track->nodes[id].tally;
        write_share(out, tally->blocked_ticks, tally_corrected_ticks(tally));
    }
    for (size_t at = 0; at < track->cut_count; at++) {
        const CutCalls *calls = &track->cut_calls[at];
        write_share(out, calls->tally.blocked_ticks, tally_corrected_ticks(&calls->tally));
        write_share(out, calls->total_blocked_ticks,
                    calls->total_ticks - calls->total_overhead_ticks);
    }
}

static void read_track(Scanner *scanner, Track *track) {
    unsigned measurement = read_below(scanner, MEASUREMENT_KINDS);
    track->blocking_measured = measurement == MEASURED;
    if (measurement == NOT_MEASURED) {
        return;
    }
    for (size_t id = ROOT_NODE + 1; id < track->node_count; id++) {
        Tally *tally = &track->nodes[id].tally;
        tally->blocked_ticks = read_share(scanner, tally_corrected_ticks(tally));
    }
    for (size_t at = 0; at < track->cut_count; at++) {
        CutCalls *calls = &track->cut_calls[at];
        calls->tally.blocked_ticks = read_share(scanner, tally_corrected_ticks(&calls->tally));
        calls->total_blocked_ticks =
            read_share(scanner, calls->total_ticks - calls->total_overhead_ticks);
    }
}

void write_blocked_part(PartWriter *writer) {
    for (size_t at = 0; at < writer->profile->track_count; at++) {
        write_track(writer->out, &writer->profile->tracks[at]);
    }
}

void read_blocked_part(PartReader *reader) {
    for (size_t at = 0; at < reader->profile->track_count; at++) {
        read_track(reader->scanner, &reader->profile->tracks[at]);
    }
}
