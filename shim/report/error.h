/* The one way to act on a diagnosis. */
#ifndef DANGLE_REPORT_ERROR_H
#define DANGLE_REPORT_ERROR_H

#include "report/diagnosis.h"

/* Applies the suppressions, writes the report and says what happens next. memory-leak is never
 * fatal: it is counted, and fails the process at exit. Safe in a signal handler; keeps errno;
 * needs under 512 bytes of the caller's stack. Hold no lock of FORK_REPORT or later. */
enum verdict error_report(const struct error *error);

/* Names the frames of many stacks in one go, so that reporting each of them starts no process. */
void error_prepare_stacks(const stack_id *stacks, size_t count);

/* Ends the process after VERDICT_FATAL: with the exitcode option if set, else of the signal. */
_Noreturn void error_die(int signal_number);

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

/* Runs hook at exit, after the program's handlers and destructors and before the counts of
 * errors are printed and the exit status is replaced. */
void error_before_exit(void (*hook)(void));

/* Writes "==PID==dangle: ..." to standard error, never in the middle of a report. Hold no lock of
 * FORK_REPORT or later. */
void error_inform(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* For _exit: prints the counts of errors, if any, and returns the status to exit with. Runs the
 * hooks only for dangle-valgrind. Safe in a signal handler; does nothing in a vfork child. */
int error_exit_status(int status);

#endif
