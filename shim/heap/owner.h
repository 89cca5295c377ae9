/* Which process the heap belongs to. A child that was forked behind our back finds that here, and
 * aliased/snapshot.c then gives it a heap of its own. */
#ifndef DANGLE_HEAP_OWNER_H
#define DANGLE_HEAP_OWNER_H

#include "base/util.h"

#include <sys/types.h>

/* In a page that the kernel zeroes in a forked child. */
extern HIDDEN volatile pid_t *snapshot_owner;

void snapshot_start(void);
void snapshot_adopt(void);

/* Returns whether this was a child that had no views yet. */
static ALWAYS_INLINE bool snapshot_settle(void)
{
    if (LIKELY(*snapshot_owner))
        return false;
    snapshot_adopt();
    return true;
}

#endif
