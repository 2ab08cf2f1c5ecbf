#include "process/watcher.h"

#include "process/parts.h"
#include "process/reporter.h"
#include "process/saver.h"
#include "process/signals.h"
#include "recorder/system/process_copy.h"

#define SECONDS_FOR_GIL 1.0 /* after which the program counts as stuck */
#define SECONDS_FOR_SAVING 10.0 /* how long SIGTERM is held off at most */
#define SECONDS_BETWEEN_LOOKS 0.1

enum { MILLISECONDS_TO_HAND_OVER_GIL = 50, MILLISECONDS_TO_AWAIT_KILLER = 10000 };

typedef void (*Job)(bool as_substitute);

typedef struct {
    Thread thread;
    Job job;
    bool is_substitute;
    bool busy; /* its thread has yet to be joined */
    Flag done;
} Helper;

static WatchPlan plan;
static double next_period;

static Flag leaving;
static Flag saved_for_good;
static Flag ready_to_die; /* the report is out too */
static SHARED(double) gil_wanted_since = HUGE_VAL; /* by a helper that is still waiting */

static Lock saver_lock = FREE_LOCK; /* taken before the GIL */
static Lock substitute_lock = FREE_LOCK; /* holds the helper back */

static Lock control = FREE_LOCK; /* guards the next three */
static Thread watcher;
static bool running;
static int pauses;

void watcher_lock_saver(void) {
    if (!lock_try(&saver_lock)) {
        PyThreadState *thread = PyEval_SaveThread();
        lock_take(&saver_lock);
        PyEval_RestoreThread(thread);
    }
}

void watcher_unlock_saver(void) {
    lock_release(&saver_lock);
}

/* For a helper, which has locked the saver. */
static PyGILState_STATE take_gil(void) {
    gil_wanted_since = monotonic_seconds();
    PyGILState_STATE state = PyGILState_Ensure();
    gil_wanted_since = HUGE_VAL;
    lock_take(&substitute_lock);
    lock_release(&substitute_lock);
    return state;
}

static bool is_stuck(void) {
    return monotonic_seconds() - gil_wanted_since >= SECONDS_FOR_GIL;
}

/* For a substitute. Returns NULL if it cannot capture, or if the helper has got the GIL after all.
 * Otherwise the saver is the caller's, until it unlocks `substitute_lock`. */
static Profile *capture_for_helper(void) {
    double since = gil_wanted_since;
    Profile *profile = since == HUGE_VAL ? NULL : saver_capture_without_gil();
    /* If the copy caught the GIL's holder in an event, that is about to let go. */
    sleep_milliseconds(MILLISECONDS_TO_HAND_OVER_GIL);
    lock_take(&substitute_lock);
    if (profile && gil_wanted_since == since) {
        return profile;
    }
    lock_release(&substitute_lock);
    profile_free(profile);
    return NULL;
}

static bool save_snapshot(bool as_substitute) {
    bool saved = false;
    if (as_substitute) {
        Profile *profile = capture_for_helper();
        if (profile) {
            saved = saver_save_snapshot(profile);
            lock_release(&substitute_lock);
        }
        return saved;
    }
    lock_take(&saver_lock);
    if (saver_role() != ROLE_NONE) {
        PyGILState_STATE state = take_gil();
        Profile *profile = saver_capture();
        PyGILState_Release(state);
        saved = saver_save_snapshot(profile);
    }
    watcher_unlock_saver();
    return saved;
}

static void save_on_time(bool as_substitute) {
    save_snapshot(as_substitute);
}

static void save_on_request(bool as_substitute) {
    if (save_snapshot(as_substitute) || !as_substitute) {
        saver_answer();
    }
}

static void save_on_signal(bool as_substitute) {
    bool is_main = saver_role() == ROLE_MAIN;
    if (is_main) {
        parts_request(REQUEST_SNAPSHOT, ALL_CHILDREN);
    }
    if (save_snapshot(as_substitute) && is_main) {
        saver_say("saved a snapshot in %s", plan.file_name);
    }
}

/* The helper only finds out whether Python can get to raise KeyboardInterrupt. */
static void save_on_interrupt(bool as_substitute) {
    if (!as_substitute) {
        lock_take(&saver_lock);
        PyGILState_Release(take_gil());
        watcher_unlock_saver();
    } else if (saver_role() == ROLE_CHILD) {
        save_snapshot(true);
    } else if (!PROCESS_CAN_BE_COPIED) {
        saver_say("the program is in C code that ignores Ctrl-C. "
                  "On this system, nothing can be saved until that returns.");
    } else if (*plan.file_name && save_snapshot(true)) {
        saver_say("the program is in C code that ignores Ctrl-C. Saved a snapshot in %s. "
                  "`kill %lld` ends the program and prints the report.",
                  plan.file_name, (long long)getpid());
    }
}

/* While curses has the terminal, a report is left out, or put off if there is no file. */
static void report_after_sigterm(const Profile *profile) {
    bool terminal_is_free = !signals_library_has_terminal();
    if ((terminal_is_free || !*plan.file_name) && !reporter_run(profile, terminal_is_free)) {
        if (*plan.file_name) {
            saver_say("saved %s", plan.file_name);
        } else {
            saver_say("the report could not be printed after the signal");
        }
    }
}

static void save_for_good(Profile *profile) {
    Role role = saver_role();
    bool failed = saver_save_last(profile, false).failed;
    saved_for_good = true;
    if (role == ROLE_MAIN && !failed) {
        report_after_sigterm(profile);
    }
    ready_to_die = true;
}

/* Never lets go of the GIL, so the program does not go on, as it would not have after SIGTERM. */
static void save_on_sigterm(bool as_substitute) {
    if (as_substitute) {
        Profile *profile = capture_for_helper();
        if (profile) {
            save_for_good(profile);
        }
        return;
    }
    lock_take(&saver_lock);
    if (saver_role() == ROLE_NONE) {
        saved_for_good = true;
        ready_to_die = true;
    } else {
        take_gil();
        save_for_good(saver_capture());
    }
}

static void *help(void *argument) {
    Helper *helper = argument;
    helper->job(helper->is_substitute);
    helper->done = true;
    wakeup_send(&inbox.wakeup);
    return NULL;
}

static void start_helper(Helper *helper, Job job) {
    helper->job = job;
    helper->done = false;
    helper->busy = job && thread_start(&helper->thread, help, helper);
}

static void save_and_die(bool is_to_be_killed) {
    static Helper helper;
    static Helper substitute = {.is_substitute = true};
    double deadline = monotonic_seconds() + SECONDS_FOR_SAVING;
    start_helper(&helper, save_on_sigterm);
    while (helper.busy && !ready_to_die && monotonic_seconds() < deadline) {
        if (is_stuck() && !substitute.job) {
            start_helper(&substitute, save_on_sigterm);
        } else if (is_stuck() && (!substitute.busy || substitute.done)) {
            break;
        }
        wakeup_wait(&inbox.wakeup, SECONDS_BETWEEN_LOOKS);
    }
    if (is_to_be_killed) { /* the killer chooses the exit status, and notes any loss */
        sleep_milliseconds(MILLISECONDS_TO_AWAIT_KILLER);
    } else if (!saved_for_good) {
        signals_complain_of_loss();
    }
    signals_die();
}

static bool takes_requests(void) {
    return saver_role() == ROLE_CHILD;
}

/* NULL if none is due. */
static Job next_job(void) {
    if (flag_exchange(&inbox.signalled, false)) {
        return save_on_signal;
    }
    if (takes_requests() && saver_is_asked(REQUEST_SNAPSHOT)) {
        return save_on_request;
    }
    if (flag_exchange(&inbox.interrupted, false)) {
        return save_on_interrupt;
    }
    if (plan.period <= 0 || monotonic_seconds() < next_period) {
        return NULL;
    }
    next_period = monotonic_seconds() + plan.period;
    return save_on_time;
}

static double seconds_until_next_look(void) {
    return fmin(plan.period > 0 ? next_period - monotonic_seconds() : HUGE_VAL,
                takes_requests() ? SECONDS_BETWEEN_LOOKS : HUGE_VAL);
}

static void join_if_done(Helper *helper) {
    if (helper->busy && helper->done) {
        /* Counting from the end leaves the program time however slow snapshots are. */
        if (helper->job != save_on_interrupt) {
            next_period = monotonic_seconds() + plan.period;
        }
        thread_join(&helper->thread);
        helper->busy = false;
    }
}

static void *watch(void *unused) {
    Helper helper = {0};
    Helper substitute = {.is_substitute = true};
    Job undone = NULL; /* the helper's job, until a substitute has taken it */
    for (;;) {
        if (inbox.terminated) {
            save_and_die(false);
        }
        if (!HAVE_SIGTERM && saver_is_asked(REQUEST_ENDING)) {
            inbox.terminated = true;
            save_and_die(true);
        }
        join_if_done(&helper);
        join_if_done(&substitute);
        if (!helper.busy && !substitute.busy) {
            if (leaving) {
                return NULL;
            }
            undone = next_job();
            start_helper(&helper, undone);
        } else if (!substitute.busy && is_stuck()) {
            start_helper(&substitute, undone ? undone : next_job());
            undone = NULL;
        }
        wakeup_wait(&inbox.wakeup, helper.busy || substitute.busy ? SECONDS_BETWEEN_LOOKS
                                                                  : seconds_until_next_look());
    }
}

void watcher_claim_signals(void) {
    if (inbox.watched_process) {
        signals_claim(plan.signal_number);
    }
}

static bool sigterm_is_lent;

void watcher_lend_sigterm(void) {
    sigterm_is_lent = signals_have_sigterm();
    signals_release_sigterm();
}

void watcher_take_back_sigterm(void) {
    if (sigterm_is_lent) {
        signals_take_sigterm();
    }
    sigterm_is_lent = false;
}

/* From here on SIGTERM kills at once, as does one that came while there was no watcher. */
static void give_up_watching(void) {
    inbox.watched_process = 0;
    signals_release_sigterm();
    signals_release_sighup();
    if (inbox.terminated) {
        signals_die();
    }
}

static void pause_watcher(void) {
    PyThreadState *thread = PyEval_SaveThread();
    lock_take(&control);
    pauses++;
    if (running) {
        leaving = true;
        wakeup_send(&inbox.wakeup);
        thread_join(&watcher);
        leaving = false;
        running = false;
    }
    lock_release(&control);
    PyEval_RestoreThread(thread);
}

static void resume_watcher(void) {
    lock_take(&control);
    if (pauses > 0) { /* a fork resets the count in the child */
        pauses--;
    }
    if (pauses == 0 && inbox.watched_process && !running) {
        /* Linux gives no new thread to a process that has unshared its PID namespace. */
        running = thread_start(&watcher, watch, NULL);
        if (!running && !inbox.unattended && (plan.period > 0 || plan.signal_number)) {
            saver_say("this process cannot start a thread, so it takes no more snapshots");
        }
        inbox.unattended = !running;
        if (inbox.unattended && inbox.terminated) {
            signals_complain_of_loss();
            signals_die();
        }
    }
    lock_release(&control);
}

void watcher_pause(void) {
    pause_watcher();
    if (plan.functions) {
        plan.functions->pause_sampler();
    }
}

void watcher_resume(void) {
    if (plan.functions) {
        plan.functions->resume_sampler();
    }
    resume_watcher();
}

/* Threads do not survive a fork, and signals that came before it were meant for the parent. */
static void reset_in_child(void) {
    inbox.watched_process = 0;
    inbox.terminated = false;
    inbox.signalled = false;
    leaving = false;
    inbox.unattended = false;
    inbox.interrupted = false;
    gil_wanted_since = HUGE_VAL;
    lock_reset(&substitute_lock);
    lock_reset(&saver_lock);
    lock_reset(&control);
    running = false;
    pauses = 0;
}

void watcher_start(WatchPlan new_plan) {
    watcher_stop();
    plan = new_plan;
    watcher_restart();
}

void watcher_restart(void) {
    static bool knows_of_forks;
    if (!knows_of_forks) {
        knows_of_forks = call_after_forks(reset_in_child);
    }
    bool had_sigterm = signals_have_sigterm();
    watcher_stop();
    if (saver_role() == ROLE_NONE || !knows_of_forks || !wakeup_init(&inbox.wakeup)) {
        return;
    }
    next_period = monotonic_seconds() + plan.period;
    pause_watcher();
    inbox.watched_process = getpid();
    resume_watcher();
    if (had_sigterm && signals_library_has_terminal()) {
        signals_take_sigterm();
    }
    watcher_claim_signals();
}

void watcher_stop(void) {
    pause_watcher();
    give_up_watching();
    resume_watcher();
}

void watcher_halt_if_terminated(void) {
    if (inbox.terminated) {
        PyEval_SaveThread();
        for (;;) {
            sleep_milliseconds(INT_MAX);
        }
    }
}
