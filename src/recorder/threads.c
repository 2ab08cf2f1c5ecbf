#include "recorder/threads.h"

#include "cpython/convert.h"
#include "cpython/plain_lookup.h"

static const char THREAD_CAPSULE[] = "everycall.Thread";
static const uint64_t blank_version = 0;
static Thread blank = {
    .context_version = &blank_version, .python_version = NO_VERSION, .builtin_version = NO_VERSION};

THREAD_LOCAL Thread *this_thread = &blank;
Thread *all_threads;
PyObject recorder_lock_object;

static THREAD_LOCAL uint64_t ended_state_id;
static void (*report_end)(Thread *);

static void identify(Thread *thread) {
    thread->clock = platform_thread_clock();
    thread->cpu = (CpuClock){0};
#ifdef PY_HAVE_THREAD_NATIVE_ID
    thread->native_id = (int64_t)PyThread_get_thread_native_id();
#endif
}

static void after_fork(void) {
    /* A thread that was waiting for the lock may have been handed it. */
    memset(&recorder_lock_object, 0, sizeof recorder_lock_object);
    if (this_thread->state) {
        identify(this_thread);
    }
}

void threads_init(void (*on_end)(Thread *)) {
    report_end = on_end;
    platform_on_fork(after_fork);
}

void threads_hold(void) {
    for (Thread *thread = FREE_THREADED ? all_threads : NULL; thread; thread = thread->next) {
        spin_lock(&thread->lock);
    }
}

void threads_release(void) {
    for (Thread *thread = FREE_THREADED ? all_threads : NULL; thread; thread = thread->next) {
        spin_unlock(&thread->lock);
    }
}

/* Runs when CPython clears the thread's state, whose dict holds the capsule. */
static void end_thread(PyObject *capsule) {
    Thread *thread = PyCapsule_GetPointer(capsule, THREAD_CAPSULE);
    LockTurn turn;
    recorder_lock(&turn);
    report_end(thread);
    *(thread->previous ? &thread->previous->next : &all_threads) = thread->next;
    if (thread->next) {
        thread->next->previous = thread->previous;
    }
    buffer_free(&thread->name);
    if (thread == this_thread) {
        ended_state_id = PyThreadState_GetID(thread->state);
        this_thread = &blank;
        free(thread);
    } else {
        /* After a fork or at exit. If its owner still exists, it still points here. */
        *thread = blank;
    }
    recorder_unlock(&turn);
}

bool thread_has_ended(void) {
    return ended_state_id == PyThreadState_GetID(PyThreadState_Get());
}

static Thread *start_thread(PyThreadState *state, PyObject *key) {
    static uint64_t last_serial;
    Thread *thread = malloc(sizeof *thread);
    PyObject *capsule = thread ? PyCapsule_New(thread, THREAD_CAPSULE, NULL) : NULL;
    if (!capsule || PyDict_SetItem(state->dict, key, capsule) < 0) {
        Py_XDECREF(capsule);
        free(thread);
        return NULL;
    }
    *thread = (Thread){.context_version = context_version_address(state),
                       .serial = ++last_serial,
                       .state = state,
                       .next = all_threads};
    thread_invalidate(thread);
    if (all_threads) {
        all_threads->previous = thread;
    }
    all_threads = thread;
    PyCapsule_SetDestructor(capsule, end_thread);
    Py_DECREF(capsule);
    return thread;
}

Thread *thread_of_state(PyThreadState *state) {
    /* An address, since attaching brings a second copy of the recorder into the process. */
    PyObject *key = PyLong_FromVoidPtr(&blank);
    PyObject *capsule = key ? PyDict_GetItem(state->dict, key) : NULL;
    Thread *thread = capsule ? PyCapsule_GetPointer(capsule, THREAD_CAPSULE)
                     : key   ? start_thread(state, key)
                             : NULL;
    Py_XDECREF(key);
    return thread;
}

Thread *thread_current(void) {
    if (!this_thread->state && !thread_has_ended()) {
        Aside aside = aside_begin();
        Thread *thread = PyThreadState_GetDict() ? thread_of_state(aside.state) : NULL;
        if (thread) {
            identify(thread);
            this_thread = thread;
        }
        aside_end(aside);
    }
    return this_thread->state ? this_thread : NULL;
}

static Thread *find_thread(uint64_t serial) {
    Thread *thread = this_thread->serial == serial ? this_thread : all_threads;
    while (thread && thread->serial != serial) {
        thread = thread->next;
    }
    return thread;
}

/* Neither imports `threading` nor has it invent a record for a thread that it does not know. */
static PyObject *name_in_threading(unsigned long identifier) {
    PyObject *modules = PySys_GetObject("modules");
    PyObject *threading =
        modules && PyDict_Check(modules) ? PyDict_GetItemString(modules, "threading") : NULL;
    PyObject *active = threading && PyModule_Check(threading)
                           ? PyDict_GetItemString(PyModule_GetDict(threading), "_active")
                           : NULL;
    PyObject *key = active && PyDict_Check(active) ? PyLong_FromUnsignedLong(identifier) : NULL;
    PyObject *record = key ? dict_item_reference(active, key) : NULL;
    PyObject *name = record ? plain_attribute(record, "_name") : NULL;
    Py_XDECREF(record);
    Py_XDECREF(key);
    return name;
}

void thread_refresh_name(uint64_t serial) {
    Thread *thread = find_thread(serial);
    if (!thread) {
        return;
    }
    Aside aside = aside_begin();
    PyObject *name = name_in_threading(thread->state->thread_id);
    Buffer text = {0};
    thread = name && append_str(&text, name) ? find_thread(serial) : NULL;
    if (thread) {
        buffer_free(&thread->name);
        thread->name = text;
    } else {
        buffer_free(&text);
    }
    Py_XDECREF(name);
    aside_end(aside);
}
