/* Reporting as Valgrind's Memcheck does, for dangle-valgrind. Hold the report lock, except where a
 * comment says otherwise. */
#ifndef DANGLE_REPORT_MEMCHECK_MEMCHECK_H
#define DANGLE_REPORT_MEMCHECK_MEMCHECK_H

#include "report/leak_group.h"
#include "report/record.h"

/* Starts, if dangle-valgrind asked for it and we have not yet. */
void memcheck_start(void);

/* Needs no lock. The functions below are only for when it is true. */
bool memcheck_is_on(void);

enum verdict memcheck_error(const struct error *error);

/* Whether the group's frames will be wanted. Needs no lock. */
bool memcheck_names_leak(const struct leak_group *group);

/* Returns what leak_report does. */
size_t memcheck_leaks(const struct leak_group *groups, size_t count);

/* Has the run-time libraries free what they keep until exit. Call it without the lock. */
void memcheck_release_runtime(void);

/* The program has ended; only leaks and counts may follow. */
void memcheck_program_ended(void);

/* Ends the logs, and returns the status to exit with. */
int memcheck_finish(int status);

/* Ends the logs. crash is NULL if nothing is known but the signal. */
void memcheck_die(int signal_number, const struct report *crash);

void memcheck_forked(void);

#endif
