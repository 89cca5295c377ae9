/* What this process could not check, for its closing summary. Safe in a signal handler. */
#ifndef DANGLE_REPORT_UNCHECKED_H
#define DANGLE_REPORT_UNCHECKED_H

#include "base/util.h"

/* Notes "WHAT were not checked: CAUSE" once, and warns of it. Both strings must last. */
void unchecked_note(const char *what, const char *cause);

struct unchecked {
    const char *what, *cause;
};

/* For index 0, 1, ... until it returns NULL. */
const struct unchecked *unchecked_at(size_t index);

#endif
