/* Catches an exit_group that the executable makes without libc, as every Go program does. */
#ifndef DANGLE_INTERCEPT_BARE_EXIT_H
#define DANGLE_INTERCEPT_BARE_EXIT_H

#include <stdbool.h>
#include <ucontext.h>

/* Ends the process for the code that a signal interrupted. */
typedef void bare_exit_function(const ucontext_t *context, int status);

/* Makes each such instruction fault. */
void bare_exit_watch(bare_exit_function *leave);

/* For SIGSEGV. Ends the process if that was its exit. True if the instruction was making another
 * call, and will do so when the handler returns. */
bool bare_exit_handle(const ucontext_t *context);

#endif
