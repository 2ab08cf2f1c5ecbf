/* everycall._native.viewer: the data of the viewer's page. */
#include <Python.h>

#include "cpython/convert.h"
#include "cpython/free_threading.h"
#include "viewer/page.h"

static PyObject *page_data(PyObject *module, PyObject *arguments) {
    Profile *profile;
    PyObject *old_data;
    Profile *baseline = NULL;
    if (!PyArg_ParseTuple(arguments, "O&O", profile_from_object, &profile, &old_data) ||
        (!Py_IsNone(old_data) && !profile_from_object(old_data, (void *)&baseline))) {
        return NULL;
    }
    Buffer data = {0};
    Buffer places = {0};
    PyObject *result = page_write(profile, baseline, PAGE_LIMITS, &data, &places)
                           ? Py_BuildValue("NN", text_to_str(buffer_text(&data)),
                                           text_to_str(buffer_text(&places)))
                           : PyErr_NoMemory();
    buffer_free(&data);
    buffer_free(&places);
    return result;
}

static PyMethodDef methods[] = {
    {"page_data", page_data, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef_Slot slots[] = {SERIALISED_MODULE_SLOTS{0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "everycall._native.viewer",
                                 .m_methods = methods, .m_slots = slots};

PyMODINIT_FUNC PyInit_viewer(void) {
    return PyModuleDef_Init(&definition);
}
