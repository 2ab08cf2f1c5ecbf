#include "labels.h"

#include "cpython/convert.h"

static PyObject *string_object(LabelMaker *maker, StringId id) {
    PyObject **string = &maker->objects[maker->function_count + id];
    if (!*string) {
        *string = text_to_str(string_pool_text(&maker->functions->strings, id));
    }
    return *string;
}

PyObject *label_object(LabelMaker *maker, FunctionId id) {
    if (!maker->objects) {
        maker->function_count = maker->functions->count;
        maker->object_count = maker->function_count + maker->functions->strings.count;
        maker->objects = (PyObject **)calloc(maker->object_count, sizeof(PyObject *));
        if (!maker->objects) {
            return PyErr_NoMemory();
        }
    }
    if (!maker->objects[id]) {
        Function function = maker->functions->items[id];
        PyObject *file = string_object(maker, function.file);
        PyObject *name = file ? string_object(maker, function.name) : NULL;
        maker->objects[id] = Py_BuildValue("OLO", file, (long long)function.line, name);
    }
    return maker->objects[id];
}

void label_maker_free(LabelMaker *maker) {
    for (size_t at = 0; maker->objects && at < maker->object_count; at++) {
        Py_XDECREF(maker->objects[at]);
    }
    free((void *)maker->objects);
    maker->objects = NULL;
}

PyObject *label_list(const Functions *functions, const FunctionId *ids, size_t count) {
    LabelMaker maker = {.functions = functions};
    PyObject *list = PyList_New(0);
    for (size_t at = 0; list && at < count; at++) {
        PyObject *label = label_object(&maker, ids[at]);
        if (!label || PyList_Append(list, label) < 0) {
            Py_CLEAR(list);
        }
    }
    label_maker_free(&maker);
    return list;
}

static StringId intern_str(Functions *functions, PyObject *string) {
    Buffer text = {0};
    StringId id = NO_STRING;
    if (append_str(&text, string)) {
        id = string_pool_intern(&functions->strings, buffer_text(&text));
    }
    buffer_free(&text);
    return id;
}

FunctionId intern_label_object(Functions *functions, PyObject *label) {
    PyObject *file;
    PyObject *line;
    PyObject *name;
    if (!PyTuple_Check(label) ||
        !PyArg_ParseTuple(label, "UO!U", &file, &PyLong_Type, &line, &name)) {
        PyErr_SetString(PyExc_TypeError, "a function must be (file, line, name)");
        return NO_FUNCTION;
    }
    int64_t number = PyLong_AsLongLong(line);
    StringId file_id = PyErr_Occurred() ? NO_STRING : intern_str(functions, file);
    StringId name_id = file_id == NO_STRING ? NO_STRING : intern_str(functions, name);
    FunctionId id = name_id == NO_STRING
                        ? NO_FUNCTION
                        : functions_intern_label(functions, file_id, number, name_id);
    if (id == NO_FUNCTION && !PyErr_Occurred()) {
        PyErr_NoMemory();
    }
    return id;
}
