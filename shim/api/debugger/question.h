/* How gdb asks the library about a stopped process or a core. Private to one release, and the same
 * in tools/gdb/dangle-gdb.py. */
#ifndef DANGLE_API_DEBUGGER_QUESTION_H
#define DANGLE_API_DEBUGGER_QUESTION_H

#include "base/util.h"

enum topic {
    ABOUT_ADDRESS,
    ABOUT_HANDLE,
    ABOUT_REFERENCE, /* an address and a key */
    ABOUT_HOLDERS,   /* the words of live blocks that point into so many bytes at an address */
    ABOUT_CORE       /* how many live blocks read as zeros */
};

struct question {
    uint64_t topic, first, second;
};

/* Writes JSON, and returns its length. It runs on a copy of the process's memory, where it may
 * neither allocate nor ask the time. */
size_t dg_inspect_(const struct question *question, char *answer, size_t capacity);

#endif
