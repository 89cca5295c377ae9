/* The one way to act on a diagnosis. */
#ifndef DANGLE_REPORT_ERROR_H
#define DANGLE_REPORT_ERROR_H

#include "base/fork_steps.h"
#include "report/leak_group.h"

/* last_checks may be NULL. It runs at exit, after the program's handlers and destructors, and
 * before the counts of errors are printed and the exit status is replaced. */
void report_start(void (*last_checks)(void));

/* Hold no lock that fork takes after this one when you call the functions below. */
extern const struct fork_hooks report_fork;

/* Applies the suppressions, writes the report and says what happens next. memory-leak is never
 * fatal: it is counted, and fails the process at exit. Safe in a signal handler; keeps errno;
 * needs under 512 bytes of the caller's stack. */
enum verdict error_report(const struct error *error);

/* Call once for each search for leaks, even with no groups. They are in ascending order of bytes
 * plus indirect_bytes. Returns how many definitely or indirectly lost blocks were not suppressed.
 */
size_t error_report_leaks(const struct leak_group *groups, size_t count);

/* For a failed check: reports, and dies of SIGABRT unless the program is to go on. */
void error_raise(const struct error *error);

/* Writes a block's state and history to standard error, as text, for dg_describe. The kind is
 * ignored and nothing is counted. */
void error_describe(const struct error *state);

/* Writes a note about a crash that is not a heap error, just before the process dies of the signal.
 * state has the crash's stack as use, and may have an access, an address, and a block with its
 * stacks. The sentence ends in a full stop. Nothing is counted. As safe as error_report. */
void error_note_crash(int signal_number, const char *sentence, const struct error *state);

/* Call it when the process is about to die of a signal without a VERDICT_FATAL or a note. Does
 * nothing after either. As safe as error_report. */
void error_before_death(int signal_number);

/* Runs hook, with the report lock held, as each report starts. There is only one. */
void error_before_report(void (*hook)(void));

/* The same for each list of leaks in Dangle's own format, once their frames have names. */
typedef void leak_hook(const struct leak_group *groups, size_t count);
void error_before_leaks(leak_hook *hook);

/* Writes "==PID==dangle: ..." to standard error, never in the middle of a report. */
void error_inform(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
