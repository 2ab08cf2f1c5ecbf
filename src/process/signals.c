#include "process/signals.h"

#include <signal.h>

Inbox inbox;

static const char COMPLAINT[] =
    "everycall: a signal ended a process before its profile could be saved\n";

#ifdef _WIN32

static Flag break_asks_for_snapshot;
static Flag has_sigterm;

static bool is_left_at_default(int number) {
    return PyOS_getsig(number) == SIG_DFL;
}

/* Runs on a new thread, before the handlers that were added earlier, such as the one that calls
 * Python's. Returning FALSE passes the event on to them; the last of them ends the process. */
static BOOL WINAPI on_console_event(DWORD event) {
    if (!inbox.watched_process || inbox.unattended) {
        return FALSE;
    }
    if (event == CTRL_BREAK_EVENT && break_asks_for_snapshot) {
        inbox.signalled = true;
        wakeup_send(&inbox.wakeup);
        return is_left_at_default(SIGBREAK);
    }
    bool ends_process = event == CTRL_C_EVENT
                            ? is_left_at_default(SIGINT)
                            : (event == CTRL_BREAK_EVENT || event == CTRL_CLOSE_EVENT) &&
                                  is_left_at_default(SIGBREAK);
    if (ends_process && has_sigterm) {
        inbox.terminated = true;
        wakeup_send(&inbox.wakeup);
        Sleep(INFINITE);
    } else if (event == CTRL_C_EVENT) {
        inbox.interrupted = true;
        wakeup_send(&inbox.wakeup);
    }
    return FALSE;
}

void signals_claim(int snapshot_signal) {
    static bool is_added;
    break_asks_for_snapshot = snapshot_signal == SIGBREAK;
    is_added = is_added || SetConsoleCtrlHandler(on_console_event, TRUE);
    signals_take_sigterm();
}

bool signals_have_sigterm(void) {
    return has_sigterm;
}

void signals_take_sigterm(void) {
    has_sigterm = true;
}

void signals_release_sigterm(void) {
    has_sigterm = false;
}

void signals_release_sighup(void) {
}

bool signals_library_has_terminal(void) {
    return false;
}

void signals_die(void) {
    ExitProcess(STATUS_CONTROL_C_EXIT);
}

void signals_complain_of_loss(void) {
    DWORD written;
    WriteFile(GetStdHandle(STD_ERROR_HANDLE), COMPLAINT, sizeof COMPLAINT - 1, &written, NULL);
}

#else

static const struct sigaction DEFAULT_ACTION = {.sa_handler = SIG_DFL};
static struct sigaction program_action; /* for the snapshot signal */
static struct sigaction library_action; /* for SIGTERM: the default, or what curses has set */
static void (*python_on_interrupt)(int);
static volatile sig_atomic_t ending_signal = SIGTERM;

static bool is_function(const struct sigaction *action) {
    return action->sa_handler != SIG_DFL && action->sa_handler != SIG_IGN;
}

void signals_die(void) {
    int number = ending_signal;
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, number);
    sigaction(number, number == SIGTERM ? &library_action : &DEFAULT_ACTION, NULL);
    pthread_sigmask(SIG_UNBLOCK, &only, NULL);
    (void)raise(number);
    _exit(128 + number);
}

void signals_complain_of_loss(void) {
    struct pollfd question = {.fd = STDERR_FILENO, .events = POLLOUT};
    if (poll(&question, 1, 0) == 1 && question.revents == POLLOUT) {
        (void)!write(STDERR_FILENO, COMPLAINT, sizeof COMPLAINT - 1);
    }
}

static bool has_action(int number, void (*action)(int, siginfo_t *, void *)) {
    struct sigaction current;
    return sigaction(number, NULL, &current) == 0 && current.sa_sigaction == action;
}

static void on_sigterm(int number, siginfo_t *details, void *context) {
    int saved_errno = errno;
    /* A library that has taken the signal over may call the handler that it found. */
    if (has_action(number, on_sigterm)) {
        ending_signal = inbox.terminated ? ending_signal : number;
        if (inbox.unattended) {
            signals_complain_of_loss();
        }
        if (inbox.unattended || inbox.watched_process != getpid()) {
            signals_die();
        }
        inbox.terminated = true;
        wakeup_send(&inbox.wakeup);
    }
    errno = saved_errno;
}

static void on_snapshot_signal(int number, siginfo_t *details, void *context) {
    int saved_errno = errno;
    if (inbox.watched_process == getpid()) {
        inbox.signalled = true;
        wakeup_send(&inbox.wakeup);
    }
    /* The program's handler may be a library's, which calls the one that it found: this one. */
    static Flag passing_on;
    if (is_function(&program_action) && !flag_exchange(&passing_on, true)) {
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
    if (inbox.watched_process == getpid()) {
        inbox.interrupted = true;
        wakeup_send(&inbox.wakeup);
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

/* The first process of a container is not killed by a signal that it does not handle. */
static bool would_kill(int number) {
    struct sigaction current;
    return getpid() != 1 && sigaction(number, NULL, &current) == 0 && current.sa_handler == SIG_DFL;
}

void signals_claim(int snapshot_signal) {
    if (would_kill(SIGTERM)) {
        signals_take_sigterm();
    }
    if (snapshot_signal != SIGHUP && would_kill(SIGHUP)) {
        set_action(SIGHUP, on_sigterm, SA_RESTART);
    }
    listen_to_interrupts();
    if (snapshot_signal && !has_action(snapshot_signal, on_snapshot_signal) &&
        sigaction(snapshot_signal, NULL, &program_action) == 0) {
        set_action(snapshot_signal, on_snapshot_signal,
                   is_function(&program_action) ? program_action.sa_flags & SA_RESTART
                                                : SA_RESTART);
    }
}

bool signals_have_sigterm(void) {
    return has_action(SIGTERM, on_sigterm);
}

void signals_take_sigterm(void) {
    if (!signals_have_sigterm() && sigaction(SIGTERM, NULL, &library_action) == 0) {
        set_action(SIGTERM, on_sigterm, SA_RESTART);
    }
}

void signals_release_sigterm(void) {
    if (signals_have_sigterm()) {
        sigaction(SIGTERM, &library_action, NULL);
    }
}

void signals_release_sighup(void) {
    if (has_action(SIGHUP, on_sigterm)) {
        sigaction(SIGHUP, &DEFAULT_ACTION, NULL);
    }
}

bool signals_library_has_terminal(void) {
    return is_function(&library_action);
}

#endif
