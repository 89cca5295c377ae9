#include "quirks/helper_threads.h"

#include "base/sys.h"

#include <signal.h>

__thread bool helper_threads_may_start;

void helper_threads_unblock_faults(void)
{
    signal_mask faults = signal_bit(SIGSEGV) | signal_bit(SIGBUS);
    SYS(rt_sigprocmask, SIG_UNBLOCK, &faults, NULL, sizeof faults);
}
