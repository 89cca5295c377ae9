/* Assumed: glibc keeps the first two real-time signals for itself, and uses the second only for
 * setuid and its kin, with no value attached. No function of libc lets a program block it, wait for
 * it or handle it, and debuggers pass it on unasked.
 *
 * If not: signals that lack our mark still go to the handler that was there before ours. */
#ifndef DANGLE_QUIRKS_SETXID_SIGNAL_H
#define DANGLE_QUIRKS_SETXID_SIGNAL_H

#include <signal.h>
#include <stdbool.h>

#define SETXID_SIGNAL (__SIGRTMIN + 1)

static inline bool is_public_signal(int number)
{
    return number > 0 && number < NSIG && number != __SIGRTMIN && number != SETXID_SIGNAL;
}

#endif
