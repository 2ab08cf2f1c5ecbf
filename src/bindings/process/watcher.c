#include "process/watcher.h"

#include "process/unrecorded.h"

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

void watcher_call_sheltered(PyObject *function, PyObject *arguments) {
    run_unrecorded(function, arguments);
}

#else

#include <signal.h>
#include <stdatomic.h>

#include "process/threads.h"

/* How long SIGTERM is held off: for the GIL to come free, and for everything. */
#define SECONDS_FOR_GIL 1.0
#define SECONDS_FOR_SAVING 10.0
#define SECONDS_TO_HOLD 2

typedef struct {
    Thread thread;
    PyObject *function;
    PyObject *arguments;
    atomic_bool done;
} Helper;

static WatchPlan plan;
static _Atomic pid_t watched_process; /* 0 while nothing is watched */
static struct sigaction program_action; /* for the snapshot signal */
static double next_period;

static Bell bell;
static atomic_bool terminated;
static atomic_bool signalled;
static atomic_bool leaving;
static atomic_int helpers_in_python;

static pthread_mutex_t control = PTHREAD_MUTEX_INITIALIZER; /* guards the next three */
static Thread watcher;
static bool running;
static int pauses;

static void *help(void *argument) {
    Helper *helper = argument;
    PyGILState_STATE state = PyGILState_Ensure();
    helpers_in_python++;
    run_unrecorded(helper->function, helper->arguments);
    helper->done = true;
    helpers_in_python--;
    if (watched_process) {
        bell_ring(&bell);
    }
    PyGILState_Release(state);
    return NULL;
}

static bool start_helper(Helper *helper, PyObject *function, PyObject *arguments) {
    helper->function = function;
    helper->arguments = arguments;
    helper->done = false;
    return thread_start(&helper->thread, help, helper);
}

/* Safe in a signal handler. */
static void die_of_sigterm(void) {
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, SIGTERM);
    (void)signal(SIGTERM, SIG_DFL);
    pthread_sigmask(SIG_UNBLOCK, &only, NULL);
    (void)raise(SIGTERM);
    _exit(128 + SIGTERM);
}

static bool wait_for_helper(const Helper *helper, double deadline) {
    while (!helper->done && monotonic_seconds() < deadline) {
        bell_wait(&bell, deadline - monotonic_seconds());
    }
    return helper->done;
}

/* Keeps the main thread from going on with the program, as SIGTERM would have. It does so only for
 * a while, because the thread may hold a lock that the helper needs. */
static int hold_main_thread(void *unused) {
    PyThreadState *thread = PyEval_SaveThread();
    sleep(SECONDS_TO_HOLD);
    PyEval_RestoreThread(thread);
    return 0;
}

static void save_and_die(void) {
    static Helper helper;
    static const char complaint[] =
        "everycall: SIGTERM ended a process before its profile could be saved\n";
    double start = monotonic_seconds();
    (void)Py_AddPendingCall(hold_main_thread, NULL);
    bool saved = start_helper(&helper, plan.on_terminate, NULL) &&
                 (wait_for_helper(&helper, start + SECONDS_FOR_GIL) ||
                  (helpers_in_python && wait_for_helper(&helper, start + SECONDS_FOR_SAVING)) ||
                  helper.done);
    if (!saved && is_writable_now(STDERR_FILENO)) {
        (void)!write(STDERR_FILENO, complaint, sizeof complaint - 1);
    }
    die_of_sigterm();
}

static PyObject *due_snapshot(void) {
    if (atomic_exchange(&signalled, false)) {
        return plan.on_signal;
    }
    return plan.period > 0 && monotonic_seconds() >= next_period ? plan.on_period : NULL;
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
        PyObject *snapshot = busy ? NULL : due_snapshot();
        if (snapshot) {
            next_period = monotonic_seconds() + plan.period;
            busy = start_helper(&helper, snapshot, NULL);
        }
        bell_wait(&bell, !busy && plan.period > 0 ? next_period - monotonic_seconds() : HUGE_VAL);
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
        if (watched_process != getpid()) {
            die_of_sigterm();
        }
        terminated = true;
        bell_ring(&bell);
    }
    errno = saved_errno;
}

static bool is_function(const struct sigaction *action) {
    return action->sa_handler != SIG_DFL && action->sa_handler != SIG_IGN;
}

static void on_snapshot_signal(int number, siginfo_t *details, void *context) {
    int saved_errno = errno;
    if (watched_process == getpid()) {
        signalled = true;
        bell_ring(&bell);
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

/* From here on SIGTERM kills at once, as does one that came while there was no watcher. */
static void give_up_watching(void) {
    watched_process = 0;
    if (has_action(SIGTERM, on_sigterm)) {
        (void)signal(SIGTERM, SIG_DFL);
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
        bell_ring(&bell);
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
        running = thread_start(&watcher, watch, NULL);
        if (!running) {
            give_up_watching();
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
    helpers_in_python = 0;
    pthread_mutex_init(&control, NULL);
    running = false;
    pauses = 0;
}

void watcher_start(WatchPlan new_plan) {
    static bool knows_of_forks;
    if (!knows_of_forks) {
        knows_of_forks = pthread_atfork(NULL, NULL, reset_in_child) == 0;
    }
    watcher_stop();
    if (!knows_of_forks || !bell_init(&bell)) {
        return;
    }
    WatchPlan old_plan = plan;
    plan = new_plan;
    Py_INCREF(plan.on_terminate);
    Py_INCREF(plan.on_period);
    Py_INCREF(plan.on_signal);
    next_period = monotonic_seconds() + plan.period;
    watcher_pause();
    watched_process = getpid();
    watcher_resume();
    watcher_claim_signals();
    Py_XDECREF(old_plan.on_terminate);
    Py_XDECREF(old_plan.on_period);
    Py_XDECREF(old_plan.on_signal);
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

void watcher_call_sheltered(PyObject *function, PyObject *arguments) {
    Helper helper;
    if (start_helper(&helper, function, arguments)) {
        PyThreadState *thread = PyEval_SaveThread();
        thread_join(&helper.thread);
        PyEval_RestoreThread(thread);
    } else {
        run_unrecorded(function, arguments);
    }
    watcher_halt_if_terminated();
}

#endif
