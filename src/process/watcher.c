#include "process/watcher.h"

#ifdef _WIN32

void watcher_start(WatchPlan plan) {
}
void watcher_stop(void) {
}
void watcher_pause(void) {
}
void watcher_resume(void) {
}
void watcher_claim_signals(void) {
}
void watcher_halt_if_terminated(void) {
}
void watcher_restart(void) {
}
void watcher_lock_saver(void) {
}
void watcher_unlock_saver(void) {
}
void watcher_lend_sigterm(void) {
}
void watcher_take_back_sigterm(void) {
}

#else

#include <signal.h>
#include <stdatomic.h>

#include "process/parts.h"
#include "process/reporter.h"
#include "process/saver.h"
#include "process/threads.h"

#define SECONDS_FOR_GIL 1.0 /* after which the program counts as stuck */
#define SECONDS_FOR_SAVING 10.0 /* how long SIGTERM is held off at most */
#define SECONDS_BETWEEN_LOOKS 0.1

enum { MILLISECONDS_TO_HAND_OVER_GIL = 50 };

typedef void (*Job)(bool as_substitute);

typedef struct {
    Thread thread;
    Job job;
    bool is_substitute;
    bool busy; /* its thread has yet to be joined */
    atomic_bool done;
} Helper;

static WatchPlan plan;
static _Atomic pid_t watched_process; /* 0 while nothing is watched */
static struct sigaction program_action; /* for the snapshot signal */
static struct sigaction library_action; /* for SIGTERM: the default, or what curses has set */
static void (*python_on_interrupt)(int);
static double next_period;

static Wakeup wakeup;
static atomic_bool terminated;
static atomic_bool signalled;
static atomic_bool interrupted;
static atomic_bool leaving;
static atomic_bool unattended; /* no watcher could be started */
static atomic_bool saved_for_good;
static atomic_bool ready_to_die; /* the report is out too */
static _Atomic double gil_wanted_since = HUGE_VAL; /* by a helper that is still waiting */

static pthread_mutex_t saver_lock = PTHREAD_MUTEX_INITIALIZER; /* taken before the GIL */
static pthread_mutex_t substitute_lock = PTHREAD_MUTEX_INITIALIZER; /* holds the helper back */

static pthread_mutex_t control = PTHREAD_MUTEX_INITIALIZER; /* guards the next three */
static Thread watcher;
static bool running;
static int pauses;

static bool is_function(const struct sigaction *action) {
    return action->sa_handler != SIG_DFL && action->sa_handler != SIG_IGN;
}

void watcher_lock_saver(void) {
    if (pthread_mutex_trylock(&saver_lock) != 0) {
        PyThreadState *thread = PyEval_SaveThread();
        pthread_mutex_lock(&saver_lock);
        PyEval_RestoreThread(thread);
    }
}

void watcher_unlock_saver(void) {
    pthread_mutex_unlock(&saver_lock);
}

/* For a helper, which has locked the saver. */
static PyGILState_STATE take_gil(void) {
    gil_wanted_since = monotonic_seconds();
    PyGILState_STATE state = PyGILState_Ensure();
    gil_wanted_since = HUGE_VAL;
    pthread_mutex_lock(&substitute_lock);
    pthread_mutex_unlock(&substitute_lock);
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
    poll(NULL, 0, MILLISECONDS_TO_HAND_OVER_GIL);
    pthread_mutex_lock(&substitute_lock);
    if (profile && gil_wanted_since == since) {
        return profile;
    }
    pthread_mutex_unlock(&substitute_lock);
    profile_free(profile);
    return NULL;
}

static bool save_snapshot(bool as_substitute) {
    bool saved = false;
    if (as_substitute) {
        Profile *profile = capture_for_helper();
        if (profile) {
            saved = saver_save_snapshot(profile);
            pthread_mutex_unlock(&substitute_lock);
        }
        return saved;
    }
    pthread_mutex_lock(&saver_lock);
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
        parts_request_snapshots(ALL_CHILDREN);
    }
    if (save_snapshot(as_substitute) && is_main) {
        saver_say("saved a snapshot in %s", plan.file_name);
    }
}

/* The helper only finds out whether Python can get to raise KeyboardInterrupt. */
static void save_on_interrupt(bool as_substitute) {
    if (!as_substitute) {
        pthread_mutex_lock(&saver_lock);
        PyGILState_Release(take_gil());
        watcher_unlock_saver();
    } else if (saver_role() == ROLE_CHILD) {
        save_snapshot(true);
    } else if (*plan.file_name && save_snapshot(true)) {
        saver_say("the program is in C code that ignores Ctrl-C. Saved a snapshot in %s. "
                  "`kill %lld` ends the program and prints the report.",
                  plan.file_name, (long long)getpid());
    }
}

/* While curses has the terminal, a report is left out, or put off if there is no file. */
static void report_after_sigterm(const Profile *profile) {
    bool terminal_is_free = !is_function(&library_action);
    if ((terminal_is_free || !*plan.file_name) && !reporter_run(profile, terminal_is_free)) {
        if (*plan.file_name) {
            saver_say("saved %s", plan.file_name);
        } else {
            saver_say("the report could not be printed after SIGTERM");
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
    pthread_mutex_lock(&saver_lock);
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
    wakeup_send(&wakeup);
    return NULL;
}

static void start_helper(Helper *helper, Job job) {
    helper->job = job;
    helper->done = false;
    helper->busy = job && thread_start(&helper->thread, help, helper);
}

/* These two are safe in a signal handler. */
static void die_of_sigterm(void) {
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, SIGTERM);
    sigaction(SIGTERM, &library_action, NULL);
    pthread_sigmask(SIG_UNBLOCK, &only, NULL);
    (void)raise(SIGTERM);
    _exit(128 + SIGTERM);
}

static void complain_of_loss(void) {
    static const char complaint[] =
        "everycall: SIGTERM ended a process before its profile could be saved\n";
    if (is_writable_now(STDERR_FILENO)) {
        (void)!write(STDERR_FILENO, complaint, sizeof complaint - 1);
    }
}

static void save_and_die(void) {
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
        wakeup_wait(&wakeup, SECONDS_BETWEEN_LOOKS);
    }
    if (!saved_for_good) {
        complain_of_loss();
    }
    die_of_sigterm();
}

static bool takes_requests(void) {
    return saver_role() == ROLE_CHILD;
}

/* NULL if none is due. */
static Job next_job(void) {
    if (atomic_exchange(&signalled, false)) {
        return save_on_signal;
    }
    if (takes_requests() && saver_is_asked()) {
        return save_on_request;
    }
    if (atomic_exchange(&interrupted, false)) {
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
        if (terminated) {
            save_and_die();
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
        wakeup_wait(&wakeup, helper.busy || substitute.busy ? SECONDS_BETWEEN_LOOKS
                                                            : seconds_until_next_look());
    }
}

static bool has_action(int number, void (*action)(int, siginfo_t *, void *)) {
    struct sigaction current;
    return sigaction(number, NULL, &current) == 0 && current.sa_sigaction == action;
}

static void on_sigterm(int number, siginfo_t *details, void *context) {
    int saved_errno = errno;
    /* A library that has taken the signal over may call the handler that it found. */
    if (has_action(SIGTERM, on_sigterm)) {
        if (unattended) {
            complain_of_loss();
        }
        if (unattended || watched_process != getpid()) {
            die_of_sigterm();
        }
        terminated = true;
        wakeup_send(&wakeup);
    }
    errno = saved_errno;
}

static void on_snapshot_signal(int number, siginfo_t *details, void *context) {
    int saved_errno = errno;
    if (watched_process == getpid()) {
        signalled = true;
        wakeup_send(&wakeup);
    }
    /* The program's handler may be a library's, which calls the one that it found: this one. */
    static atomic_bool passing_on;
    if (is_function(&program_action) && !atomic_exchange(&passing_on, true)) {
        if (program_action.sa_flags & SA_SIGINFO) {
            program_action.sa_sigaction(number, details, context);
        } else {
            program_action.sa_handler(number);
        }
        passing_on = false;
    }
    errno = saved_errno;
}

static void on_interrupt(int number) {
    int saved_errno = errno;
    if (watched_process == getpid()) {
        interrupted = true;
        wakeup_send(&wakeup);
    }
    errno = saved_errno;
    python_on_interrupt(number);
}

/* Only the first handler seen is Python's. A later one may be a library's, which calls ours. */
static void listen_to_interrupts(void) {
    struct sigaction action;
    if (sigaction(SIGINT, NULL, &action) != 0 || !is_function(&action) ||
        action.sa_flags & SA_SIGINFO) {
        return;
    }
    python_on_interrupt = python_on_interrupt ? python_on_interrupt : action.sa_handler;
    if (action.sa_handler == python_on_interrupt) {
        action.sa_handler = on_interrupt;
        sigaction(SIGINT, &action, NULL);
    }
}

static void set_action(int number, void (*action)(int, siginfo_t *, void *), int flags) {
    struct sigaction ours = {.sa_flags = SA_SIGINFO | SA_ONSTACK | flags};
    ours.sa_sigaction = action;
    sigemptyset(&ours.sa_mask);
    sigaction(number, &ours, NULL);
}

void watcher_claim_signals(void) {
    if (!watched_process) {
        return;
    }
    struct sigaction current;
    /* The first process of a container is not killed by a signal that it does not handle. */
    if (getpid() != 1 && sigaction(SIGTERM, NULL, &current) == 0 && current.sa_handler == SIG_DFL) {
        library_action = current;
        set_action(SIGTERM, on_sigterm, SA_RESTART);
    }
    listen_to_interrupts();
    int number = plan.signal_number;
    if (number && !has_action(number, on_snapshot_signal) &&
        sigaction(number, NULL, &program_action) == 0) {
        set_action(number, on_snapshot_signal,
                   is_function(&program_action) ? program_action.sa_flags & SA_RESTART
                                                : SA_RESTART);
    }
}

static bool sigterm_is_lent;

void watcher_lend_sigterm(void) {
    sigterm_is_lent = has_action(SIGTERM, on_sigterm);
    if (sigterm_is_lent) {
        sigaction(SIGTERM, &library_action, NULL);
    }
}

void watcher_take_back_sigterm(void) {
    if (sigterm_is_lent && sigaction(SIGTERM, NULL, &library_action) == 0) {
        set_action(SIGTERM, on_sigterm, SA_RESTART);
    }
    sigterm_is_lent = false;
}

/* From here on SIGTERM kills at once, as does one that came while there was no watcher. */
static void give_up_watching(void) {
    watched_process = 0;
    if (has_action(SIGTERM, on_sigterm)) {
        sigaction(SIGTERM, &library_action, NULL);
    }
    if (terminated) {
        die_of_sigterm();
    }
}

static void pause_watcher(void) {
    PyThreadState *thread = PyEval_SaveThread();
    pthread_mutex_lock(&control);
    pauses++;
    if (running) {
        leaving = true;
        wakeup_send(&wakeup);
        thread_join(&watcher);
        leaving = false;
        running = false;
    }
    pthread_mutex_unlock(&control);
    PyEval_RestoreThread(thread);
}

static void resume_watcher(void) {
    pthread_mutex_lock(&control);
    if (pauses > 0) { /* a fork resets the count in the child */
        pauses--;
    }
    if (pauses == 0 && watched_process && !running) {
        /* Linux gives no new thread to a process that has unshared its PID namespace. */
        running = thread_start(&watcher, watch, NULL);
        if (!running && !unattended && (plan.period > 0 || plan.signal_number)) {
            saver_say("this process cannot start a thread, so it takes no more snapshots");
        }
        unattended = !running;
        if (unattended && terminated) {
            complain_of_loss();
            die_of_sigterm();
        }
    }
    pthread_mutex_unlock(&control);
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
    watched_process = 0;
    terminated = false;
    signalled = false;
    leaving = false;
    unattended = false;
    interrupted = false;
    gil_wanted_since = HUGE_VAL;
    pthread_mutex_init(&substitute_lock, NULL);
    pthread_mutex_init(&saver_lock, NULL);
    pthread_mutex_init(&control, NULL);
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
        knows_of_forks = pthread_atfork(NULL, NULL, reset_in_child) == 0;
    }
    bool had_sigterm = has_action(SIGTERM, on_sigterm);
    watcher_stop();
    if (saver_role() == ROLE_NONE || !knows_of_forks || !wakeup_init(&wakeup)) {
        return;
    }
    next_period = monotonic_seconds() + plan.period;
    pause_watcher();
    watched_process = getpid();
    resume_watcher();
    if (had_sigterm && is_function(&library_action)) {
        set_action(SIGTERM, on_sigterm, SA_RESTART);
    }
    watcher_claim_signals();
}

void watcher_stop(void) {
    pause_watcher();
    give_up_watching();
    resume_watcher();
}

void watcher_halt_if_terminated(void) {
    if (terminated) {
        PyEval_SaveThread();
        for (;;) {
            pause();
        }
    }
}

#endif
