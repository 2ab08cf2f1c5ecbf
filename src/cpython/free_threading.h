/* What takes the place of the GIL on a free-threaded build. With a GIL, all of this is nothing. */
#pragma once

#include <Python.h>
#include <stdbool.h>

#ifdef Py_GIL_DISABLED

#define FREE_THREADED 1

/* Like the GIL, this keeps others out until its holder blocks, which only Python's own code does.
 * So it cannot deadlock. All that lock the same `object` take turns. */
typedef PyCriticalSection LockTurn;

void turn_begin(LockTurn *turn, PyObject *object);
#define turn_end PyCriticalSection_End

/* Is held for some nanoseconds, in which no Python API may be used. A zeroed one is free. */
typedef uint8_t SpinLock;

void spin_lock_wait(SpinLock *lock);

static inline void spin_lock(SpinLock *lock) {
    if (_Py_atomic_exchange_uint8(lock, 1)) {
        spin_lock_wait(lock);
    }
}

static inline void spin_unlock(SpinLock *lock) {
#if defined(__GNUC__)
    __atomic_store_n(lock, 0, __ATOMIC_RELEASE);
#else
    _Py_atomic_store_uint8(lock, 0);
#endif
}

/* Stays held while its holder blocks. The holder may take it again. A zeroed one is free. */
typedef struct {
    PyMutex mutex;
    void *holder;
    unsigned depth;
} Exclusion;

void exclusion_begin(Exclusion *exclusion);
void exclusion_end(Exclusion *exclusion);

/* Makes the module's functions take turns with those of every other such module. */
int serialise_functions(PyObject *module);

#define NO_GIL_SLOT {Py_mod_gil, Py_MOD_GIL_NOT_USED},
#define SERIALISED_MODULE_SLOTS {Py_mod_exec, (void *)serialise_functions}, NO_GIL_SLOT

#else

#define FREE_THREADED 0

typedef char LockTurn;
typedef char SpinLock;
typedef char Exclusion;

#define turn_begin(turn, object) ((void)(turn), (void)(object))
#define turn_end(turn) ((void)(turn))
#define spin_lock(lock) ((void)(lock))
#define spin_unlock(lock) ((void)(lock))
#define exclusion_begin(exclusion) ((void)(exclusion))
#define exclusion_end(exclusion) ((void)(exclusion))

#define NO_GIL_SLOT
#define SERIALISED_MODULE_SLOTS

#endif

/* A new reference to an item that another thread may remove, or NULL. */
static inline PyObject *dict_item_reference(PyObject *dict, PyObject *key) {
#if FREE_THREADED
    PyObject *item = NULL;
    (void)PyDict_GetItemRef(dict, key, &item);
    return item;
#else
    return Py_XNewRef(PyDict_GetItem(dict, key));
#endif
}

/* For an object that is known without a reference, and whose end is being watched for. */
static inline void prepare_to_revive(PyObject *object) {
#if FREE_THREADED && PY_VERSION_HEX >= 0x030E0000
    PyUnstable_EnableTryIncRef(object);
#endif
}

/* A new reference, or NULL if it is being freed. */
static inline PyObject *try_to_revive(PyObject *object) {
#if FREE_THREADED && PY_VERSION_HEX >= 0x030E0000
    return PyUnstable_TryIncRef(object) ? object : NULL;
#else
    return Py_REFCNT(object) > 0 ? Py_NewRef(object) : NULL;
#endif
}
