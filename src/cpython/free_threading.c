#include "cpython/free_threading.h"

#if FREE_THREADED

#ifdef _WIN32
#include <windows.h>
#define yield_core SwitchToThread
#else
#include <pthread.h>
#include <sched.h>
#define yield_core sched_yield
#endif

/* Once Python is finalizing, only one thread runs. The others may still be handed a lock that they
 * were waiting for, and would never give it back, so the last thread takes another. */
void turn_begin(LockTurn *turn, PyObject *object) {
    static PyObject for_last_thread;
    PyCriticalSection_Begin(turn, Py_IsFinalizing() ? &for_last_thread : object);
}

void spin_lock_wait(SpinLock *lock) {
    enum { SPINS_BEFORE_YIELDING = 200 };
    for (int spins = 0;
         _Py_atomic_load_uint8_relaxed(lock) || _Py_atomic_exchange_uint8(lock, 1);) {
        if (++spins > SPINS_BEFORE_YIELDING) {
            spins = 0;
            yield_core();
        }
    }
}

void exclusion_begin(Exclusion *exclusion) {
    if (_Py_atomic_load_ptr(&exclusion->holder) != PyThreadState_Get()) {
        PyMutex_Lock(&exclusion->mutex);
        (void)_Py_atomic_exchange_ptr(&exclusion->holder, PyThreadState_Get());
    }
    exclusion->depth++;
}

void exclusion_end(Exclusion *exclusion) {
    if (exclusion->depth && --exclusion->depth == 0) {
        _Py_atomic_store_ptr(&exclusion->holder, NULL);
        PyMutex_Unlock(&exclusion->mutex);
    }
}

/* Each module has its own copy of this file, and all of them know Ellipsis. */
static PyObject *call_in_turn(PyObject *function, PyObject *const *arguments, Py_ssize_t count,
                              PyObject *keywords) {
    LockTurn turn;
    turn_begin(&turn, Py_Ellipsis);
    PyObject *result = PyObject_Vectorcall(function, arguments, (size_t)count, keywords);
    turn_end(&turn);
    return result;
}

#ifndef _WIN32
/* A thread that was waiting for its turn may have been handed it, and is gone in the child. */
static void free_turn_in_child(void) {
    Py_Ellipsis->ob_mutex = (PyMutex){0};
}
#endif

int serialise_functions(PyObject *module) {
#ifndef _WIN32
    pthread_atfork(NULL, NULL, free_turn_in_child);
#endif
    static PyMethodDef in_turn = {"everycall", (PyCFunction)(void (*)(void))call_in_turn,
                                  METH_FASTCALL | METH_KEYWORDS, NULL};
    int status = 0;
    for (const PyMethodDef *each = PyModule_GetDef(module)->m_methods; status == 0 && each->ml_name;
         each++) {
        PyObject *function = PyObject_GetAttrString(module, each->ml_name);
        status = PyModule_Add(module, each->ml_name,
                              function ? PyCFunction_New(&in_turn, function) : NULL);
        Py_XDECREF(function);
    }
    return status;
}

#endif
