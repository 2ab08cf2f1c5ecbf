/* Fails each allocation in turn. The result must be a reported failure or the right output, and
 * nothing may leak. The linker's --wrap brings the core's allocations here. */
#include "check.h"
#include "consume.h"
#include "files/profile_file.h"
#include "model/derive.h"
#include "model/line_table.h"
#include "model/merge.h"
#include "sample.h"

static long allocations_left = -1;
static long live_blocks;

/* NOLINTBEGIN(bugprone-reserved-identifier) */
void *__real_realloc(void *block, size_t size);
void __real_free(void *block);

void *__wrap_realloc(void *block, size_t size) {
    if (allocations_left-- == 0) {
        return NULL;
    }
    live_blocks += !block;
    return __real_realloc(block, size);
}

void *__wrap_malloc(size_t size) {
    return __wrap_realloc(NULL, size);
}

void *__wrap_calloc(size_t count, size_t size) {
    void *block = __wrap_realloc(NULL, count * size);
    return block ? memset(block, 0, count * size) : NULL;
}

void __wrap_free(void *block) {
    live_blocks -= block != NULL;
    __real_free(block);
}
/* NOLINTEND(bugprone-reserved-identifier) */

static Profile *read_back(const Buffer *file, ReadDepth depth) {
    Fault fault;
    Profile *profile = profile_file_read(buffer_text(file), text_of("a.prof"), depth, &fault);
    CHECK(profile || fault.kind == FAULT_OUT_OF_MEMORY);
    return profile;
}

/* A timeline that gets no memory says that calls were dropped, which is a reported failure too. */
static bool drops_more_than_at_first(const Profile *profile) {
    static int64_t at_first = -1;
    at_first = at_first < 0 ? profile->tracks[0].dropped_calls : at_first;
    return profile->tracks[0].dropped_calls > at_first;
}

static bool list_lines(const Profile *profile, Buffer *out) {
    Table exact = {0};
    LineTable tables[2] = {0};
    bool ok = derive_table(profile, NULL, TABLE_BY_FUNCTION, &exact) &&
              derive_lines(profile, NULL, &exact, &tables[0]) &&
              derive_lines_to(profile, NULL, &exact, 1, NULL, &tables[1]);
    for (LineTable *table = tables; table < tables + 2; table++) {
        for (size_t at = 0; at < table->count; at++) {
            buffer_format(out, "%g\n", table->rows[at].cumulative_time);
        }
        line_table_free(table);
    }
    table_free(&exact);
    return ok && !out->failed;
}

static bool do_everything(Buffer *out) {
    Buffer file = {0};
    Profile *recorded = record_sample(1, 12);
    bool ok = recorded && !drops_more_than_at_first(recorded) &&
              profile_file_write(&file, recorded, true);
    Profile *whole = ok ? read_back(&file, READ_WHOLE) : NULL;
    Profile *table = whole ? read_back(&file, READ_TABLE) : NULL;
    ok = table && profile_merge(whole, table, MERGE_TRACKS_APART) == MERGE_DONE &&
         list_lines(whole, out) && consume(whole, out);
    buffer_free(&file);
    profile_free(recorded);
    profile_free(whole);
    profile_free(table);
    return ok;
}

int main(void) {
    Buffer expected = {0};
    CHECK(do_everything(&expected));
    long count = -1 - allocations_left;
    long baseline = live_blocks;
    CHECK(count > 500);
    for (long number = 0; number < count; number++) {
        Buffer out = {0};
        allocations_left = number;
        CHECK(!do_everything(&out) || text_equals(buffer_text(&out), buffer_text(&expected)));
        allocations_left = -1;
        buffer_free(&out);
        CHECK(live_blocks == baseline);
    }
    buffer_free(&expected);
    printf("failed each of %ld allocations\n", count);
    return 0;
}
