/* The end of a process that went on after its errors: the last checks, the counts and the status.
 */
#ifndef DANGLE_REPORT_CONCLUSION_H
#define DANGLE_REPORT_CONCLUSION_H

void conclusion_start(void (*last_checks)(void));

/* For the ways out that skip exit(): prints the counts of errors, if any, and returns the status to
 * exit with. Safe in a signal handler; does nothing in a vfork child. */
int conclusion_reach(int status);

/* Call as quick_exit() begins. */
void conclusion_foresee_quick(int status);

/* Ends the process after VERDICT_FATAL: with the exitcode option if set, else of the signal. */
_Noreturn void conclusion_die(int signal_number);

/* Call as exit() begins. */
void conclusion_foresee(void);

#endif
