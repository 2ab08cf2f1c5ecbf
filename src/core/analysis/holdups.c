#include "analysis/holdups.h"

#include <math.h>
#include <stdlib.h>

/* A bare future, as of `run_in_executor`, may stand for anything. */
static bool may_await_others(const Names *names, FunctionId callee) {
    static const char *const SIGNS[] = {
        "thread",         "executor",        "subprocess",        "asgiref.",
        "asyncio.locks.", "asyncio.queues.", "asyncio.tasks.wait"};
    bool found = callee == NO_FUNCTION;
    for (size_t at = 0; !found && at < sizeof SIGNS / sizeof *SIGNS; at++) {
        Text name = names_of(names, callee);
        found = text_find(name, SIGNS[at]) < name.length;
    }
    return found;
}

static bool is_periodic_task(const Report *report, const Charge *charge) {
    enum { SLEEPS_OF_A_CALL = 3 };
    if (!(charge->amounts.suspended > 0) || charge->callee == NO_FUNCTION ||
        charge->awaits.awaiter != NO_FUNCTION) {
        return false;
    }
    const Row *row = table_find_row(&report->table, charge->owner);
    return row && charge->calls / SLEEPS_OF_A_CALL >= row->figures.calls &&
           text_equals(function_name(&report->profile.functions, charge->callee), text_of("sleep"));
}

bool waits_beside_tasks(const Report *report, const Charge *charge) {
    return is_periodic_task(report, charge) ||
           (charge->amounts.suspended > 0 && charge->callee != NO_FUNCTION &&
            text_starts_with(names_of(&report->names, charge->callee), text_of("asyncio.queues.")));
}

bool may_read_child(const Report *report, FunctionId callee) {
    const Names *names = &report->names;
    return report->process_count > 1 &&
           (callee == NO_FUNCTION ||
            text_equals(names_text(names, names->items[callee].module), text_of("io")));
}

static void add_await(const Report *report, const Charge *charge, double time,
                      ThreadTimes *thread) {
    thread->has_awaits = true;
    if (may_await_others(&report->names, charge->callee)) {
        thread->awaits_of_others += time;
        return;
    }
    thread->awaits_of_outside = fmax(thread->awaits_of_outside, time);
    if (!is_periodic_task(report, charge)) {
        thread->awaits_but_periodic = fmax(thread->awaits_but_periodic, time);
    }
}

bool holdups_survey(const Report *report, const Charges *charges, Holdups *holdups) {
    const Profile *profile = &report->profile;
    *holdups = (Holdups){.report = report,
                         .threads = calloc(profile->track_count + 1, sizeof(ThreadTimes))};
    if (!holdups->threads) {
        return false;
    }
    for (size_t at = 0; at < charges->part_count; at++) {
        const ChargePart *part = &charges->parts[at];
        const Charge *charge = &charges->items[part->charge];
        ThreadTimes *thread = &holdups->threads[part->track];
        thread->work += part->amounts.time - part->amounts.waiting;
        thread->blocked_time += part->amounts.blocked;
        thread->reading_children +=
            may_read_child(report, charge->callee) ? part->amounts.blocked : 0;
        thread->idle_loop_time += charge->runs_event_loop ? part->amounts.waiting : 0;
        thread->is_main |= !part->in_worker;
        if (charge->owner != NO_FUNCTION && part->amounts.suspended > 0) {
            add_await(report, charge, part->amounts.suspended, thread);
        }
    }
    for (size_t at = 0; at < profile->track_count; at++) {
        ThreadTimes *thread = &holdups->threads[at];
        thread->time = profile_track_time(profile, &profile->tracks[at]);
        holdups->all_work += thread->work;
        holdups->all_cpu_time += thread->work - thread->blocked_time;
        if (thread->is_main && (!holdups->main || thread->time > holdups->main->time)) {
            holdups->main = thread;
        }
    }
    return true;
}

void holdups_free(Holdups *holdups) {
    free(holdups->threads);
    *holdups = (Holdups){0};
}

/* An await of a timer, a socket or the like holds up a thread only while its event loop has nothing
 * else to do. Of that time, other threads account for what they ran, and for their blocking only as
 * far as some coroutine may have been waiting for it. */
static double holdup_by_outside(const Holdups *holdups, const ThreadTimes *thread,
                                double suspended) {
    double others_cpu_time = holdups->all_cpu_time - (thread->work - thread->blocked_time);
    double explained =
        fmin(holdups->all_work - thread->work, others_cpu_time + thread->awaits_of_others);
    return fmax(0, fmin(suspended, thread->idle_loop_time - explained));
}

double holdup_by_wait(const Holdups *holdups, size_t track, const Charge *charge,
                      const Amounts *amounts) {
    const Report *report = holdups->report;
    const ThreadTimes *thread = &holdups->threads[track];
    double elsewhere = amounts->suspended > 0 && waits_beside_tasks(report, charge)
                           ? thread->awaits_but_periodic
                           : 0;
    if (amounts->suspended > 0 && !may_await_others(&report->names, charge->callee)) {
        return holdup_by_outside(holdups, thread, amounts->suspended) - elsewhere;
    }
    double others_work = holdups->all_work - thread->work;
    return amounts->waiting + fmin(amounts->suspended, thread->idle_loop_time) - others_work -
           elsewhere;
}

double holdup_by_unnamed_wait(const Holdups *holdups, size_t threads, bool in_main_thread,
                              const Amounts *amounts) {
    double own_work = in_main_thread ? fmax(holdups->main->work, amounts->time) : amounts->time;
    return fmax(0, amounts->blocked - (holdups->all_work - own_work) * (double)threads);
}

double holdup_by_workers(const Holdups *holdups, size_t threads, FunctionId callee,
                         double blocked) {
    const ThreadTimes *main = holdups->main;
    if (!main) {
        return blocked;
    }
    double pause = holdups->report->run_time - (main->work - main->blocked_time);
    double own_waits = main->blocked_time - main->reading_children +
                       holdup_by_outside(holdups, main, main->awaits_of_outside);
    /* The main thread may be polling for workers that do I/O, but hardly for ones that sleep. */
    if (callee != NO_FUNCTION &&
        text_equals(names_of(&holdups->report->names, callee), text_of("time.sleep"))) {
        own_waits *= (double)threads;
    }
    return fmin(blocked, fmax(0, pause * (double)threads - own_waits));
}
