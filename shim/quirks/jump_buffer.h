/* Assumed: sigsetjmp leaves the last word of the saved mask alone, since the kernel's mask takes
 * only the first.
 *
 * If not: after siglongjmp, SIGSEGV and SIGBUS may be shown wrongly as blocked or unblocked. The
 * real mask is not affected. */
#ifndef DANGLE_QUIRKS_JUMP_BUFFER_H
#define DANGLE_QUIRKS_JUMP_BUFFER_H

#include "base/util.h"

#include <setjmp.h>

/* Only for a buffer in which the mask is saved: pthread_cleanup_push uses a shorter one. */
static inline unsigned long *jump_buffer_spare_word(sigjmp_buf place)
{
    return &place->__saved_mask.__val[COUNT_OF(place->__saved_mask.__val) - 1];
}

#endif
