/* everycall._native.agent: the library that `attach` has a running process load.
 *
 * Whichever way leads in, all that runs on a thread of the program is everycall_enter. It starts a
 * thread that connects to the command's Unix socket, and serves it:
 *
 *     command: Request           agent: STARTED, or why not
 *     command: any byte          agent: PROFILE, with all that was recorded so far
 *     command: end of input      agent: stops recording, sends LAST_PROFILE, and ends
 *
 * So a command that is killed stops the recording, and one that has given up starts none.
 * everycall/_attach/link.py is the other end. */
#include "attach/visit.h"
#include "cpython/free_threading.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "files/profile_file.h"
#include "process/kept_file.h"

enum { PROTOCOL = 1 };
enum { STARTED, ALREADY_RECORDED, FAILED, PROFILE, LAST_PROFILE };
enum { MILLISECONDS_FOR_PREDECESSOR = 500, MILLISECONDS_AT_EXIT = 5000 };

typedef struct {
    uint64_t protocol;
    VisitCosts costs;
} Request;

static atomic_bool taken; /* by the thread that serves `visitor` */
static KeptFile visitor;

static bool send_all(const KeptFile *link, Text text) {
    while (text.length) {
        ssize_t sent = kept_file_is_open(link)
                           ? send(link->descriptor, text.bytes, text.length, MSG_NOSIGNAL)
                           : 0;
        if (sent > 0) {
            text = (Text){text.bytes + sent, text.length - (size_t)sent};
        } else if (sent == 0 || errno != EINTR) {
            return false;
        }
    }
    return true;
}

static bool receive_all(const KeptFile *link, void *bytes, size_t length) {
    ssize_t received;
    do {
        received = kept_file_is_open(link) ? recv(link->descriptor, bytes, length, MSG_WAITALL) : 0;
    } while (received < 0 && errno == EINTR);
    return received == (ssize_t)length;
}

static void reply(const KeptFile *link, uint64_t kind, Text content) {
    uint64_t heading[] = {kind, content.length};
    if (send_all(link, (Text){(const char *)heading, sizeof heading})) {
        send_all(link, content);
    }
}

static void send_profile(bool is_last) {
    Profile *profile = visit_capture(is_last);
    Buffer file = {0};
    if (profile && profile_file_write(&file, profile, true)) {
        reply(&visitor, is_last ? LAST_PROFILE : PROFILE, buffer_text(&file));
    } else {
        reply(&visitor, FAILED, text_of("it ran out of memory"));
    }
    buffer_free(&file);
    profile_free(profile);
}

static void wait_until_free(int milliseconds) {
    for (; milliseconds && atomic_load(&taken); milliseconds--) {
        poll(NULL, 0, 1);
    }
}

static bool is_still_wanted(void) {
    struct pollfd link = {.fd = visitor.descriptor, .events = POLLRDHUP};
    return poll(&link, 1, 0) <= 0;
}

static void before_exit(void) {
    if (kept_file_is_open(&visitor) && shutdown(visitor.descriptor, SHUT_RD) == 0) {
        PyThreadState *state = PyEval_SaveThread();
        wait_until_free(MILLISECONDS_AT_EXIT);
        PyEval_RestoreThread(state);
    }
}

static void record(const VisitCosts *costs) {
    Buffer reason = {0};
    VisitStart start = visit_start(costs, (VisitHost){is_still_wanted, before_exit}, &reason);
    if (start == VISIT_STARTED) {
        reply(&visitor, STARTED, text_of(""));
        for (char byte; receive_all(&visitor, &byte, 1);) {
            send_profile(false);
        }
        send_profile(true);
    } else {
        reply(&visitor, start == VISIT_FAILED ? FAILED : ALREADY_RECORDED, buffer_text(&reason));
    }
    buffer_free(&reason);
}

static void answer(const KeptFile *link) {
    Request request;
    if (!receive_all(link, &request, sizeof request)) {
        return;
    }
    if (request.protocol != PROTOCOL) {
        reply(link, FAILED, text_of("another release of everycall has been attached to it"));
        return;
    }
    wait_until_free(MILLISECONDS_FOR_PREDECESSOR);
    if (!atomic_exchange(&taken, true)) {
        visitor = *link;
        record(&request.costs);
        visitor.held = false;
        atomic_store(&taken, false);
    } else if (is_still_wanted()) {
        reply(link, ALREADY_RECORDED, text_of(""));
    } else {
        reply(link, FAILED, text_of("C code has held its GIL since the last attempt"));
    }
}

static void *serve(void *address) {
    pthread_setname_np(pthread_self(), "everycall");
    KeptFile link = kept_file_of(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (link.held && connect(link.descriptor, address, sizeof(struct sockaddr_un)) == 0) {
        answer(&link);
    }
    kept_file_close(&link);
    free(address);
    return NULL;
}

static void forget_visitor(void) {
    kept_file_close(&visitor);
    atomic_store(&taken, false);
}

static void follow_forks(void) {
    pthread_atfork(NULL, NULL, forget_visitor);
}

/* Needs no GIL, and calls nothing of Python's. Returns 0, or the number of an error. */
Py_EXPORTED_SYMBOL int everycall_enter(const char *socket_path) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, follow_forks);
    struct sockaddr_un *address = calloc(1, sizeof *address);
    if (!address) {
        return ENOMEM;
    }
    address->sun_family = AF_UNIX;
    snprintf(address->sun_path, sizeof address->sun_path, "%s", socket_path);
    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    pthread_t thread;
    int error = pthread_create(&thread, NULL, serve, address);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    if (error) {
        free(address);
        return error;
    }
    return pthread_detach(thread);
}

static PyObject *enter(PyObject *module, PyObject *arguments) {
    const char *path;
    return PyArg_ParseTuple(arguments, "y", &path) ? PyLong_FromLong(everycall_enter(path)) : NULL;
}

static PyMethodDef methods[] = {{"enter", enter, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};

static PyModuleDef_Slot slots[] = {NO_GIL_SLOT{0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "everycall._native.agent",
                                 .m_methods = methods, .m_slots = slots};

PyMODINIT_FUNC PyInit_agent(void) {
    return PyModuleDef_Init(&definition);
}
