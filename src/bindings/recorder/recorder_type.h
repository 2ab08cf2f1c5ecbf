/* The Recorder type: a session as a Python object, and the base of every Profile class. */
#pragma once

#include <Python.h>

extern PyTypeObject recorder_type;
