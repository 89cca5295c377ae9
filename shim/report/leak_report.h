/* Turns the result of a search for leaks into reports. */
#ifndef DANGLE_REPORT_LEAK_REPORT_H
#define DANGLE_REPORT_LEAK_REPORT_H

#include "report/leak_group.h"

/* Whether leak_report has a use for groups of LEAK_REACHABLE. */
bool leak_report_wants_reachable(void);

/* Call once for each search, even with no groups. They are in ascending order of bytes plus
 * indirect_bytes. Returns how many definitely or indirectly lost blocks were not suppressed. Hold
 * no lock of FORK_REPORT or later. */
size_t leak_report(const struct leak_group *groups, size_t count);

#endif
