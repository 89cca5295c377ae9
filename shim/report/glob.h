/* Shell-style patterns. fnmatch allocates and depends on the locale. */
#ifndef DANGLE_REPORT_GLOB_H
#define DANGLE_REPORT_GLOB_H

#include "base/util.h"

/* Whether the pattern matches all the length bytes at text, which is terminated there or later.
 * Knows *, ?, [set] and backslash; a '[' also matches itself. Takes no exponential time. */
bool glob_matches(const char *pattern, const char *text, size_t length);

#endif
