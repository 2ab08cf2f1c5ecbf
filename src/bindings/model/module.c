/* everycall._native.model: making, merging, filtering and describing profile data. */
#include <Python.h>

#include "cpython/convert.h"
#include "cpython/free_threading.h"
#include "model/derive.h"
#include "model/line_table.h"
#include "model/merge.h"
#include "model/unify.h"

static PyObject *new_profile(PyObject *module, PyObject *unused) {
    return profile_to_object(profile_new());
}

static PyObject *merge(PyObject *module, PyObject *arguments, PyObject *keywords) {
    static char *names[] = {"target", "source", "apart", NULL};
    Profile *target;
    Profile *source;
    int apart = 0;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "O&O&|$p", names, profile_from_object,
                                     &target, profile_from_object, &source, &apart)) {
        return NULL;
    }
    if (target == source) {
        return PyErr_Format(PyExc_ValueError, "a profile cannot be merged into itself");
    }
    switch (profile_merge(target, source, apart ? MERGE_TRACKS_APART : MERGE_TRACKS_BY_NAME)) {
    case MERGE_OUT_OF_MEMORY:
        return PyErr_NoMemory();
    case MERGE_SAMPLES_WITH_CALLS:
        return PyErr_Format(PyExc_ValueError, "samples cannot be added to call counts");
    default:
        Py_RETURN_NONE;
    }
}

static PyObject *copy(PyObject *module, PyObject *data) {
    Profile *source;
    if (!profile_from_object(data, (void *)&source)) {
        return NULL;
    }
    Profile *target = profile_new();
    if (target && profile_merge(target, source, MERGE_TRACKS_APART) != MERGE_DONE) {
        profile_free(target);
        target = NULL;
    }
    return profile_to_object(target);
}

static PyObject *unified(PyObject *module, PyObject *data) {
    Profile *profile;
    Profile *result;
    if (!profile_from_object(data, (void *)&profile)) {
        return NULL;
    }
    if (!profile_unify(profile, &result)) {
        return PyErr_NoMemory();
    }
    return result ? profile_to_object(result) : Py_NewRef(data);
}

static PyObject *describe_source(const void *context, size_t index) {
    const Profile *profile = context;
    const CodeSource *source = &profile->functions.sources.items[index];
    return Py_BuildValue("NNLL", text_to_str(profile_text(profile, source->path)),
                         text_to_str(profile_text(profile, source->module)),
                         (long long)source->stamp.size, (long long)source->stamp.modified);
}

static PyObject *sources(PyObject *module, PyObject *data) {
    Profile *profile;
    return profile_from_object(data, (void *)&profile)
               ? list_of(profile, profile->functions.sources.count, describe_source)
               : NULL;
}

static PyObject *describe_track(const void *context, size_t index) {
    const Profile *profile = context;
    const Track *track = &profile->tracks[index];
    return Py_BuildValue(
        "{sNsNsLsLsdsdsNsn}", "process", text_to_str(profile_text(profile, track->process_name)),
        "thread", text_to_str(profile_text(profile, track->thread_name)), "process_id",
        (long long)track->process_id, "thread_id", (long long)track->thread_id, "time",
        profile_track_time(profile, track), "removed_time", profile_removed_time(profile, track),
        "cpu_time", track->cpu_time < 0 ? Py_NewRef(Py_None) : PyFloat_FromDouble(track->cpu_time),
        "nodes", (Py_ssize_t)track->node_count - 1);
}

static PyObject *describe_fact(const void *context, size_t index) {
    const Profile *profile = context;
    return Py_BuildValue("NN", text_to_str(profile_text(profile, profile->facts[index].key)),
                         text_to_str(profile_text(profile, profile->facts[index].value)));
}

static PyObject *tracks(PyObject *module, PyObject *data) {
    Profile *profile;
    return profile_from_object(data, (void *)&profile)
               ? list_of(profile, profile->track_count, describe_track)
               : NULL;
}

static PyObject *track_at(PyObject *module, PyObject *arguments) {
    Profile *profile;
    Py_ssize_t index;
    if (!PyArg_ParseTuple(arguments, "O&n", profile_from_object, &profile, &index)) {
        return NULL;
    }
    return (size_t)index < profile->track_count
               ? describe_track(profile, (size_t)index)
               : PyErr_Format(PyExc_IndexError, "there is no track %zd", index);
}

static PyObject *facts(PyObject *module, PyObject *data) {
    Profile *profile;
    return profile_from_object(data, (void *)&profile)
               ? list_of(profile, profile->fact_count, describe_fact)
               : NULL;
}

typedef struct {
    Profile *profile;
    LineTable table;
} Lines;

static PyObject *describe_line(const void *context, size_t index) {
    const Lines *lines = context;
    const LineRow *row = &lines->table.rows[index];
    return Py_BuildValue(
        "{sNsksdsdsL}", "function",
        text_to_str(function_qualified_name(&lines->profile->functions, row->function)), "line",
        (unsigned long)row->line, "self_time", row->self_time, "cumulative_time",
        row->cumulative_time, "samples", (long long)row->samples);
}

static PyObject *list_lines(PyObject *module, PyObject *data) {
    Lines lines = {0};
    if (!profile_from_object(data, (void *)&lines.profile)) {
        return NULL;
    }
    Table exact = {0};
    PyObject *list = derive_table(lines.profile, NULL, TABLE_BY_FUNCTION, &exact) &&
                             derive_lines(lines.profile, NULL, &exact, &lines.table)
                         ? list_of(&lines, lines.table.count, describe_line)
                         : PyErr_NoMemory();
    table_free(&exact);
    line_table_free(&lines.table);
    return list;
}

static PyObject *add_fact(PyObject *module, PyObject *arguments) {
    Profile *profile;
    PyObject *key;
    PyObject *value;
    if (!PyArg_ParseTuple(arguments, "O&UU", profile_from_object, &profile, &key, &value) ||
        !add_fact_objects(profile, key, value)) {
        return NULL;
    }
    Py_RETURN_NONE;
}

static PyObject *keep_tracks(PyObject *module, PyObject *arguments) {
    Profile *profile;
    PyObject *flags;
    if (!PyArg_ParseTuple(arguments, "O&O!", profile_from_object, &profile, &PyList_Type, &flags)) {
        return NULL;
    }
    if ((size_t)PyList_GET_SIZE(flags) != profile->track_count) {
        return PyErr_Format(PyExc_ValueError, "expected one flag for each track");
    }
    bool *keep = calloc(profile->track_count + 1, sizeof *keep);
    if (!keep) {
        return PyErr_NoMemory();
    }
    for (size_t at = 0; at < profile->track_count; at++) {
        keep[at] = Py_IsTrue(PyList_GET_ITEM(flags, (Py_ssize_t)at));
    }
    profile_keep_tracks(profile, keep);
    free(keep);
    Py_RETURN_NONE;
}

static PyObject *name_process(PyObject *module, PyObject *arguments) {
    Profile *profile;
    PyObject *name;
    Buffer text = {0};
    if (!PyArg_ParseTuple(arguments, "O&U", profile_from_object, &profile, &name) ||
        !append_str(&text, name)) {
        return NULL;
    }
    StringId id = string_pool_intern(&profile->functions.strings, buffer_text(&text));
    buffer_free(&text);
    if (id == NO_STRING) {
        return PyErr_NoMemory();
    }
    for (size_t at = 0; at < profile->track_count; at++) {
        profile->tracks[at].process_name = id;
    }
    profile_forget_namesakes(profile);
    Py_RETURN_NONE;
}

static PyObject *drop_correction(PyObject *module, PyObject *data) {
    Profile *profile;
    if (!profile_from_object(data, (void *)&profile)) {
        return NULL;
    }
    profile_drop_correction(profile);
    Py_RETURN_NONE;
}

static PyObject *is_sampled(PyObject *module, PyObject *data) {
    Profile *profile;
    return profile_from_object(data, (void *)&profile) ? PyBool_FromLong(profile->sampled) : NULL;
}

static PyMethodDef methods[] = {
    {"new_profile", new_profile, METH_NOARGS, NULL},
    {"merge", (PyCFunction)(void (*)(void))merge, METH_VARARGS | METH_KEYWORDS, NULL},
    {"copy", copy, METH_O, NULL},
    {"unified", unified, METH_O, NULL},
    {"sources", sources, METH_O, NULL},
    {"tracks", tracks, METH_O, NULL},
    {"track", track_at, METH_VARARGS, NULL},
    {"lines", list_lines, METH_O, NULL},
    {"facts", facts, METH_O, NULL},
    {"add_fact", add_fact, METH_VARARGS, NULL},
    {"keep_tracks", keep_tracks, METH_VARARGS, NULL},
    {"name_process", name_process, METH_VARARGS, NULL},
    {"drop_correction", drop_correction, METH_O, NULL},
    {"is_sampled", is_sampled, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef_Slot slots[] = {SERIALISED_MODULE_SLOTS{0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "everycall._native.model",
                                 .m_methods = methods, .m_slots = slots};

PyMODINIT_FUNC PyInit_model(void) {
    return PyModuleDef_Init(&definition);
}
