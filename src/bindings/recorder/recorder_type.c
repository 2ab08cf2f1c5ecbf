#include "recorder_type.h"

#include "cpython/convert.h"
#include "entries.h"
#include "recorder/control.h"
#include "recorder/hooks/hooks.h"
#include "recorder/snapshot.h"
#include "recorder/system/clock.h"

enum { DEFAULT_NODE_BUDGET = 400000 };

#define MOST_TICKS 1e15
/* An estimate can be too high, and a function that ran must not vanish from the reports. */
#define LEAST_CALIBRATED_SHARE 0.05

typedef struct {
    PyObject_HEAD Session session;
    bool subcalls;
    PyObject *weak_references;
} Recorder;

static Session *session_of(PyObject *self) {
    return &((Recorder *)self)->session;
}

/* A subclass that never calls __init__ still gets a working, uncorrected profiler. */
static PyObject *recorder_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    PyObject *self = type->tp_alloc(type, 0);
    if (self) {
        Session *session = session_of(self);
        LockTurn turn;
        recorder_lock(&turn);
        session_init(session, self);
        session->builtins = ((Recorder *)self)->subcalls = true;
        session->node_budget = DEFAULT_NODE_BUDGET;
        session_clear(session);
        recorder_unlock(&turn);
    }
    return self;
}

static int recorder_traverse(PyObject *self, visitproc visit, void *arg) {
    Py_VISIT(session_of(self)->timer);
    Py_VISIT(session_of(self)->handler);
    return 0;
}

static int recorder_drop_references(PyObject *self) {
    Py_CLEAR(session_of(self)->timer);
    Py_CLEAR(session_of(self)->handler);
    return 0;
}

static void recorder_dealloc(PyObject *self) {
    PyObject_GC_UnTrack(self);
    LockTurn turn;
    recorder_lock(&turn);
    control_dispose(session_of(self));
    recorder_unlock(&turn);
    if (((Recorder *)self)->weak_references) {
        PyObject_ClearWeakRefs(self);
    }
    recorder_drop_references(self);
    Py_TYPE(self)->tp_free(self);
}

static double ticks_of_seconds(const Session *session, double seconds) {
    double unit = session->clock == CLOCK_KIND_WALL ? clock_nanoseconds_per_tick() * NANOSECOND
                  : session->timer_unit > 0         ? session->timer_unit
                                                    : NANOSECOND;
    return fmax(0, fmin(seconds / unit, MOST_TICKS));
}

static PyObject *configure(PyObject *self, PyObject *arguments, PyObject *keywords) {
    static char *names[] = {
        "scope",           "clock",         "timer",     "timeunit",   "subcalls",
        "builtins",        "handler",       "max_nodes", "max_events", "min_duration",
        "for_calibration", "bare_builtins", "lines",     NULL};
    int scope = SCOPE_THREAD;
    int clock = CLOCK_KIND_WALL;
    PyObject *timer = Py_None;
    double timer_unit = 0;
    int subcalls = true;
    int builtins = true;
    PyObject *handler = Py_None;
    Py_ssize_t max_nodes = DEFAULT_NODE_BUDGET;
    Py_ssize_t max_events = 0;
    double min_duration = 0;
    int for_calibration = false;
    int bare_builtins = false;
    int lines = false;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "|$iiOdppOnndppp", names, &scope, &clock,
                                     &timer, &timer_unit, &subcalls, &builtins, &handler,
                                     &max_nodes, &max_events, &min_duration, &for_calibration,
                                     &bare_builtins, &lines)) {
        return NULL;
    }
    Session *session = session_of(self);
    if (session->active) {
        return PyErr_Format(PyExc_RuntimeError, "cannot set a profiler up while it is enabled");
    }
    PyObject *old_timer = session->timer;
    PyObject *old_handler = session->handler;
    session->timer = Py_IsNone(timer) ? NULL : Py_NewRef(timer);
    session->handler = Py_IsNone(handler) ? NULL : Py_NewRef(handler);
    session->scope = (Scope)scope;
    session->clock = session->timer ? CLOCK_KIND_TIMER : (ClockKind)clock;
    session->timer_unit = session->timer ? timer_unit : 0;
    session->builtins = builtins;
    session->lines = lines && !session->timer;
    session->for_calibration = for_calibration;
    session->bare_builtins = bare_builtins;
    session->node_budget = (size_t)max_nodes;
    session->event_budget = (size_t)max_events;
    session->rules.timeline = max_events > 0;
    session->rules.event_limits.shortest_ticks =
        (int64_t)ceil(ticks_of_seconds(session, min_duration));
    ((Recorder *)self)->subcalls = subcalls;
    session_clear(session);
    Py_XDECREF(old_timer);
    Py_XDECREF(old_handler);
    Py_RETURN_NONE;
}

static PyObject *set_costs(PyObject *self, PyObject *arguments, PyObject *keywords) {
    static char *names[] = {"python",   "resume",          "builtin", "sites",
                            "slowness", "may_exceed_time", NULL};
    Costs costs = {0};
    EntryCost *entries = costs.entries;
    double sites[SITE_KINDS] = {0};
    double slowness = 0;
    int may_exceed_time = false;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "|$(dd)(dd)(dd)(ddd)dp", names,
                                     &entries[ENTRY_PYTHON].callee, &entries[ENTRY_PYTHON].caller,
                                     &entries[ENTRY_RESUME].callee, &entries[ENTRY_RESUME].caller,
                                     &entries[ENTRY_BUILTIN].callee, &entries[ENTRY_BUILTIN].caller,
                                     &sites[SITE_PYTHON], &sites[SITE_OTHER],
                                     &sites[SITE_UNGUESSED], &slowness, &may_exceed_time)) {
        return NULL;
    }
    Session *session = session_of(self);
    for (size_t kind = 0; kind < ENTRY_KINDS; kind++) {
        entries[kind].callee = ticks_of_seconds(session, entries[kind].callee);
        entries[kind].caller = ticks_of_seconds(session, entries[kind].caller);
    }
    for (size_t kind = 0; kind < SITE_KINDS; kind++) {
        session->site_ticks[kind] = ticks_of_seconds(session, sites[kind]);
    }
    bool calibrated = slowness > 0;
    costs.may_exceed_time = may_exceed_time;
    costs.least_share = calibrated ? LEAST_CALIBRATED_SHARE : 0;
    session->rules.costs = costs;
    session->slowness = (Slowness){.calibrated = slowness};
    session->books_slow_path = calibrated && session->clock == CLOCK_KIND_WALL;
    Py_RETURN_NONE;
}

static PyObject *enable(PyObject *self, PyObject *arguments, PyObject *keywords) {
    static char *names[] = {"subcalls", "builtins", NULL};
    Session *session = session_of(self);
    int subcalls = ((Recorder *)self)->subcalls;
    int builtins = session->builtins;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "|pp:enable", names, &subcalls,
                                     &builtins)) {
        return NULL;
    }
    ((Recorder *)self)->subcalls = subcalls;
    if (builtins != session->builtins) {
        session_set_builtins(session, builtins);
        /* The costs of the two modes differ. */
        PyObject *result =
            PyObject_CallMethod(self, "_builtins_changed", "O", builtins ? Py_True : Py_False);
        if (!result) {
            return NULL;
        }
        Py_DECREF(result);
    }
    return control_enable(session) ? Py_NewRef(Py_None) : NULL;
}

static PyObject *builtins_changed(PyObject *self, PyObject *builtins) {
    Py_RETURN_NONE;
}

static PyObject *disable(PyObject *self, PyObject *unused) {
    return control_disable(session_of(self)) ? Py_NewRef(Py_None) : NULL;
}

static PyObject *clear(PyObject *self, PyObject *unused) {
    session_clear(session_of(self));
    Py_RETURN_NONE;
}

static PyObject *snapshot(PyObject *self, PyObject *unused) {
    return profile_to_object(snapshot_take(session_of(self)));
}

static PyObject *entries(PyObject *self, PyObject *data) {
    Profile *profile;
    return profile_from_object(data, (void *)&profile)
               ? entries_from_profile(profile, ((Recorder *)self)->subcalls)
               : NULL;
}

static PyObject *has_subcalls(PyObject *self, PyObject *unused) {
    return PyBool_FromLong(((Recorder *)self)->subcalls);
}

/* Python calls the profiler only after `sys.setprofile(sys.getprofile())`. */
static PyObject *recorder_call(PyObject *self, PyObject *arguments, PyObject *keywords) {
    PyObject *frame;
    PyObject *event;
    PyObject *argument;
    return PyArg_ParseTuple(arguments, "OUO:profile function", &frame, &event, &argument) &&
                   hooks_restore(self, frame, event, argument)
               ? Py_NewRef(Py_None)
               : NULL;
}

#define WITH_KEYWORDS(function) \
    (PyCFunction)(void (*)(void))(function), METH_VARARGS | METH_KEYWORDS

/* Each of these defines the method NAME_in_turn, which holds the recorder's lock. */
#define IN_TURN(name, parameters, ...)           \
    static PyObject *name##_in_turn parameters { \
        LockTurn turn;                           \
        recorder_lock(&turn);                    \
        PyObject *result = name(__VA_ARGS__);    \
        recorder_unlock(&turn);                  \
        return result;                           \
    }
#define PLAIN_IN_TURN(name) IN_TURN(name, (PyObject * self, PyObject * argument), self, argument)
#define KEYWORDS_IN_TURN(name) \
    IN_TURN(name, (PyObject * self, PyObject * tuple, PyObject * dict), self, tuple, dict)

KEYWORDS_IN_TURN(enable)
KEYWORDS_IN_TURN(configure)
KEYWORDS_IN_TURN(set_costs)
PLAIN_IN_TURN(disable)
PLAIN_IN_TURN(clear)
PLAIN_IN_TURN(snapshot)
PLAIN_IN_TURN(entries)

static PyMethodDef methods[] = {
    {"enable", WITH_KEYWORDS(enable_in_turn),
     "enable(subcalls=..., builtins=...)\n\nStarts recording. An argument that is left out keeps "
     "its earlier value."},
    {"disable", disable_in_turn, METH_NOARGS, "disable($self, /)\n--\n\nStops recording."},
    {"clear", clear_in_turn, METH_NOARGS,
     "clear($self, /)\n--\n\nForgets what was recorded. An enabled profiler goes on recording."},
    {"_configure", WITH_KEYWORDS(configure_in_turn), NULL},
    {"_set_costs", WITH_KEYWORDS(set_costs_in_turn), NULL},
    {"_builtins_changed", builtins_changed, METH_O, NULL},
    {"_snapshot", snapshot_in_turn, METH_NOARGS, NULL},
    {"_entries", entries_in_turn, METH_O, NULL},
    {"_has_subcalls", has_subcalls, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

/* The name shows in the `disable` row. It is as long as cProfile's, so that the columns of the
 * classic reports keep their widths. */
PyTypeObject recorder_type = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "everycall.Tracer",
    .tp_basicsize = sizeof(Recorder),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_HAVE_GC,
    .tp_new = recorder_new,
    .tp_dealloc = recorder_dealloc,
    .tp_traverse = recorder_traverse,
    .tp_clear = recorder_drop_references,
    .tp_call = recorder_call,
    .tp_weaklistoffset = offsetof(Recorder, weak_references),
    .tp_methods = methods,
};
