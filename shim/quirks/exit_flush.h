/* Assumed: fcloseall is the very flush that exit() is about to make, which waits for no lock and
 * closes no descriptor. And an exit handler may call exit again: the remaining handlers run, and
 * the new status counts.
 *
 * If not: streams would be closed a moment early, when all the program's handlers have run. */
#ifndef DANGLE_QUIRKS_EXIT_FLUSH_H
#define DANGLE_QUIRKS_EXIT_FLUSH_H

#include <stdio.h>
#include <stdlib.h>

static inline void exit_flush_streams(void)
{
    fcloseall();
}

static inline _Noreturn void exit_again(int status)
{
    exit(status);
}

#endif
