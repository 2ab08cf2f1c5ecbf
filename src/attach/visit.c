#include "attach/visit.h"

#include "attach/open_frames.h"
#include "cpython/convert.h"
#include "cpython/plain_lookup.h"
#include "recorder/control.h"
#include "recorder/snapshot.h"
#include "recorder/system/clock.h"

enum { NODE_BUDGET = 400000 };

#define LEAST_CALIBRATED_SHARE 0.05

static Session session;
static VisitHost host;

typedef struct {
    PyGILState_STATE gil;
    int was_collecting;
} Turn;

static Turn begin_turn(void) {
    Turn turn = {.gil = PyGILState_Ensure()};
    turn.was_collecting = PyGC_Disable();
    return turn;
}

static void end_turn(Turn turn) {
    PyErr_Clear();
    if (turn.was_collecting) {
        PyGC_Enable();
    }
    PyGILState_Release(turn.gil);
}

static PyObject *at_exit(PyObject *self, PyObject *unused) {
    if (session.active) {
        host.before_exit();
    }
    Py_RETURN_NONE;
}

/* Nobody would stop a child's recording, or read it. */
static PyObject *in_forked_child(PyObject *self, PyObject *unused) {
    if (session.active) {
        control_dispose(&session);
    }
    Py_RETURN_NONE;
}

/* A function of a built-in module, without an import. It must not use its module. */
static PyObject *builtin_function(const char *module, const char *name) {
    const struct _inittab *entry = PyImport_Inittab;
    while (entry->name && strcmp(entry->name, module) != 0) {
        entry++;
    }
    const PyModuleDef *definition = entry->name ? (PyModuleDef *)entry->initfunc() : NULL;
    for (PyMethodDef *method = definition ? definition->m_methods : NULL; method && method->ml_name;
         method++) {
        if (strcmp(method->ml_name, name) == 0) {
            return PyCFunction_New(method, NULL);
        }
    }
    return PyErr_Format(PyExc_RuntimeError, "this interpreter lacks %s.%s", module, name);
}

/* Gives `handler` to the function: by its name, if `as_keyword`. */
static bool register_with(const char *module, const char *name, PyMethodDef *handler,
                          bool as_keyword) {
    PyObject *function = builtin_function(module, name);
    PyObject *argument = function ? PyCFunction_New(handler, NULL) : NULL;
    PyObject *keywords = argument ? Py_BuildValue("(s)", handler->ml_name) : NULL;
    PyObject *result = keywords ? PyObject_Vectorcall(function, &argument, !as_keyword,
                                                      as_keyword ? keywords : NULL)
                                : NULL;
    bool ok = result != NULL;
    Py_XDECREF(result);
    Py_XDECREF(keywords);
    Py_XDECREF(argument);
    Py_XDECREF(function);
    return ok;
}

/* Once for the process. Both handlers do nothing between visits. */
static bool follow_exit_and_fork(void) {
    static PyMethodDef exit_handler = {"everycall_at_exit", at_exit, METH_NOARGS, NULL};
    static PyMethodDef fork_handler = {"after_in_child", in_forked_child, METH_NOARGS, NULL};
    static bool follows;
    follows = follows || (register_with("atexit", "register", &exit_handler, false) &&
                          register_with("posix", "register_at_fork", &fork_handler, true));
    return follows;
}

static bool program_records_itself(void) {
    PyObject *function = plain_global("everycall._native.recorder", "is_recording");
    PyObject *answer =
        function && PyCFunction_Check(function) ? PyObject_CallNoArgs(function) : NULL;
    bool records = Py_IsTrue(answer);
    Py_XDECREF(answer);
    Py_XDECREF(function);
    PyErr_Clear();
    return records;
}

static void set_costs(const VisitCosts *costs) {
    double tick = clock_nanoseconds_per_tick() * NANOSECOND;
    for (size_t kind = 0; kind < ENTRY_KINDS; kind++) {
        session.rules.costs.entries[kind].callee = costs->entries[kind].callee / tick;
        session.rules.costs.entries[kind].caller = costs->entries[kind].caller / tick;
    }
    for (size_t kind = 0; kind < SITE_KINDS; kind++) {
        session.site_ticks[kind] = costs->sites[kind] / tick;
    }
    session.books_slow_path = costs->slowness > 0;
    session.rules.costs.least_share = session.books_slow_path ? LEAST_CALIBRATED_SHARE : 0;
    session.slowness = (Slowness){.calibrated = costs->slowness};
}

static bool start_session(const VisitCosts *costs) {
    session_init(&session, Py_None);
    session.scope = SCOPE_PROCESS;
    session.builtins = session.lines = true;
    session.node_budget = NODE_BUDGET;
    session_clear(&session);
    set_costs(costs);
    if (!control_enable(&session)) {
        control_dispose(&session);
        return false;
    }
    open_frames_enter(&session);
    return true;
}

static void describe_exception(Buffer *reason) {
    Aside aside = aside_begin();
    PyObject *text = aside.value ? PyObject_Str(aside.value) : NULL;
    if (!text || !append_str(reason, text)) {
        buffer_append_string(reason, "out of memory");
    }
    Py_XDECREF(text);
    aside_end(aside);
}

VisitStart visit_start(const VisitCosts *costs, VisitHost new_host, Buffer *reason) {
    if (!Py_IsInitialized() || Py_IsFinalizing()) {
        buffer_append_string(reason, "its interpreter is starting or ending");
        return VISIT_FAILED;
    }
    Turn turn = begin_turn();
    host = new_host;
    VisitStart result = VISIT_STARTED;
    if (!host.is_still_wanted()) {
        result = VISIT_FAILED;
    } else if (program_records_itself()) {
        result = VISIT_ALREADY_RECORDED;
    } else if (!control_init() || !follow_exit_and_fork() || !start_session(costs)) {
        describe_exception(reason);
        result = VISIT_FAILED;
    }
    end_turn(turn);
    return result;
}

Profile *visit_capture(bool is_last) {
    Turn turn = begin_turn();
    if (is_last && !control_disable(&session)) {
        PyErr_Clear();
    }
    Profile *profile = snapshot_take(&session);
    if (is_last) {
        control_dispose(&session);
    }
    end_turn(turn);
    return profile;
}
