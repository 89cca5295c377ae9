/* The kernel kills a thread that faults with the signal blocked, and no report would come out. So
 * we leave SIGSEGV and SIGBUS unblocked, and show the program the mask that it asked for. */
#ifndef DANGLE_PRELOAD_SIGNALS_MASKS_H
#define DANGLE_PRELOAD_SIGNALS_MASKS_H

#include "base/sys.h"

#include <signal.h>
#include <string.h>

#define FAULT_SIGNALS (signal_bit(SIGSEGV) | signal_bit(SIGBUS))

static inline signal_mask mask_of(const sigset_t *set)
{
    signal_mask mask = 0;
    memcpy(&mask, set, sizeof mask);
    return mask;
}

static inline void set_mask(sigset_t *set, signal_mask mask)
{
    memcpy(set, &mask, sizeof mask);
}

/* The fault signals that the program believes blocked while the kernel's mask is real. */
signal_mask masks_pretended(signal_mask real);

/* For a new thread: pretends those inherited, and any that really are blocked. */
void masks_adopt(signal_mask inherited);

#endif
