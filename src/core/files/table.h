/* The first part of a profile file: the classic dict, in Python's marshal format. */
#pragma once

#include "files/scanner.h"
#include "model/profile.h"

/* The type codes of marshal that profiles use. */
enum {
    MARSHAL_END = '0',
    MARSHAL_NONE = 'N',
    MARSHAL_TRUE = 'T',
    MARSHAL_INT32 = 'i',
    MARSHAL_INT64 = 'I',
    MARSHAL_LONG = 'l',
    MARSHAL_DOUBLE = 'g',
    MARSHAL_DOUBLE_TEXT = 'f',
    MARSHAL_BYTES = 's',
    MARSHAL_INTERNED = 't',
    MARSHAL_INTERNED_REFERENCE = 'R',
    MARSHAL_UNICODE = 'u',
    MARSHAL_ASCII = 'a',
    MARSHAL_ASCII_INTERNED = 'A',
    MARSHAL_SHORT_ASCII = 'z',
    MARSHAL_SHORT_ASCII_INTERNED = 'Z',
    MARSHAL_TUPLE = '(',
    MARSHAL_SHORT_TUPLE = ')',
    MARSHAL_DICT = '{',
    MARSHAL_REFERENCE = 'r',
    MARSHAL_CODE = 'c',
    MARSHAL_NUMBERED = 0x80, /* a flag: the object can be referred to */
};

enum { MARSHAL_DIGIT_BITS = 15, LABEL_SIZE = 3, EDGE_SIZE = 4, ROW_SIZE = 5 };

/* The one key of a sampling profiler's dict that is no function is a tuple of this. */
#define SAMPLED_MARK "__sampled__"

/* Reads the dict into the stackless part of the empty `profile`. Returns false on a fault. */
bool table_read(Scanner *scanner, Profile *profile);

/* Appends the classic table of `profile`. Returns false when memory runs out. */
bool table_write(Buffer *out, const Profile *profile, bool with_callers);
