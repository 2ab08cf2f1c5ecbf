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

/* How long SIGTERM is held off: for the GIL to come free, and for everything. */
#define SECONDS_FOR_GIL 1.0
#define SECONDS_FOR_SAVING 10.0
#define SECONDS_BETWEEN_LOOKS_FOR_A_REQUEST 0.1

typedef struct {
    Thread thread;
    void (*job)(void);
    atomic_bool done;
} Helper;

static WatchPlan plan;
static _Atomic pid_t watched_process; /* 0 while nothing is watched */
static struct sigaction program_action; /* for the snapshot signal */
static struct sigaction library_action; /* for SIGTERM: the default, or what curses has set */
static double next_period;

static Wakeup wakeup;
static atomic_bool terminated;
static atomic_bool signalled;
static atomic_bool leaving;
static atomic_bool unattended; /* no watcher could be started */
static atomic_bool saving; /* the profile has been captured, and is on its way */
static atomic_bool saved_for_good;

static pthread_mutex_t saver_lock = PTHREAD_MUTEX_INITIALIZER; /* taken before the GIL */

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
    saving = true;
}

void watcher_unlock_saver(void) {
    saving = false;
    pthread_mutex_unlock(&saver_lock);
}

static bool save_snapshot(void) {
    bool saved = false;
    pthread_mutex_lock(&saver_lock);
    if (saver_role() != ROLE_NONE) {
        PyGILState_STATE state = PyGILState_Ensure();
        saving = true;
        Profile *profile = saver_capture();
        PyGILState_Release(state);
        saved = saver_save_snapshot(profile);
    }
    watcher_unlock_saver();
    return saved;
}

static void save_on_time(void) {
    save_snapshot();
}

static void save_on_request(void) {
    save_snapshot();
    saver_answer();
}

static void save_on_signal(void) {
    bool is_main = saver_role() == ROLE_MAIN;
    if (is_main) {
        parts_request_snapshots(ALL_CHILDREN);
    }
    if (save_snapshot() && is_main) {
        saver_say("saved a snapshot in %s", plan.file_name);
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

/* Never lets go of the GIL, so the program does not go on, as it would not have after SIGTERM. */
static void save_on_sigterm(void) {
    pthread_mutex_lock(&saver_lock);
    Role role = saver_role();
    if (role != ROLE_NONE) {
        PyGILState_Ensure();
        saving = true;
        Profile *profile = saver_capture();
        bool failed = saver_save_last(profile, false).failed;
        saved_for_good = true;
        if (role == ROLE_MAIN && !failed) {
            report_after_sigterm(profile);
        }
    }
    saved_for_good = true;
}

static void *help(void *argument) {
    Helper *helper = argument;
    helper->job();
    helper->done = true;
    wakeup_send(&wakeup);
    return NULL;
}

static bool start_helper(Helper *helper, void (*job)(void)) {
    helper->job = job;
    helper->done = false;
    return thread_start(&helper->thread, help, helper);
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

static bool wait_for_helper(const Helper *helper, double deadline) {
    while (!helper->done && monotonic_seconds() < deadline) {
        wakeup_wait(&wakeup, deadline - monotonic_seconds());
    }
    return helper->done;
}

static void save_and_die(void) {
    static Helper helper;
    double start = monotonic_seconds();
    if (start_helper(&helper, save_on_sigterm) &&
        !wait_for_helper(&helper, start + SECONDS_FOR_GIL) && saving) {
        wait_for_helper(&helper, start + SECONDS_FOR_SAVING);
    }
    if (!saved_for_good) {
        complain_of_loss();
    }
    die_of_sigterm();
}

static bool takes_requests(void) {
    return saver_role() == ROLE_CHILD;
}

/* Returns whether one was due. */
static bool start_snapshot(Helper *helper) {
    if (atomic_exchange(&signalled, false)) {
        return start_helper(helper, save_on_signal);
    }
    if (takes_requests() && saver_is_asked()) {
        return start_helper(helper, save_on_request);
    }
    if (plan.period <= 0 || monotonic_seconds() < next_period) {
        return false;
    }
    next_period = monotonic_seconds() + plan.period;
    return start_helper(helper, save_on_time);
}

static double seconds_until_next_look(void) {
    return fmin(plan.period > 0 ? next_period - monotonic_seconds() : HUGE_VAL,
                takes_requests() ? SECONDS_BETWEEN_LOOKS_FOR_A_REQUEST : HUGE_VAL);
}

static void *watch(void *unused) {
    Helper helper;
    bool busy = false;
    for (;;) {
        if (terminated) {
            save_and_die();
        }
        if (busy && helper.done) {
            /* Counting from the end leaves the program time however slow snapshots are. */
            next_period = monotonic_seconds() + plan.period;
            thread_join(&helper.thread);
            busy = false;
        }
        if (!busy && leaving) {
            return NULL;
        }
        busy = busy || start_snapshot(&helper);
        wakeup_wait(&wakeup, busy ? HUGE_VAL : seconds_until_next_look());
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

void watcher_pause(void) {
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

void watcher_resume(void) {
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

/* Threads do not survive a fork, and signals that came before it were meant for the parent. */
static void reset_in_child(void) {
    watched_process = 0;
    terminated = false;
    signalled = false;
    leaving = false;
    unattended = false;
    saving = false;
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
    watcher_pause();
    watched_process = getpid();
    watcher_resume();
    if (had_sigterm && is_function(&library_action)) {
        set_action(SIGTERM, on_sigterm, SA_RESTART);
    }
    watcher_claim_signals();
}

void watcher_stop(void) {
    watcher_pause();
    give_up_watching();
    watcher_resume();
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
