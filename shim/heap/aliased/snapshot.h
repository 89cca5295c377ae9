/* Gives a forked child a heap of its own. Slabs are shared memory, so fork does not copy them: the
 * parent copies them just before, and the child puts the copies in their place and maps its views
 * again. */
#ifndef DANGLE_HEAP_ALIASED_SNAPSHOT_H
#define DANGLE_HEAP_ALIASED_SNAPSHOT_H

#include "base/util.h"

#include <sys/types.h>

/* The process that the heap belongs to, in a page that the kernel zeroes in a forked child. */
extern volatile pid_t *snapshot_owner;

void snapshot_start(void);
void snapshot_adopt(void);

/* Whether there is anything to copy. Needs the views lock. */
bool snapshot_is_needed(void);

/* Returns whether this was a child that had no views yet. */
static inline bool snapshot_settle(void)
{
    if (LIKELY(*snapshot_owner))
        return false;
    snapshot_adopt();
    return true;
}

/* Whether this is a vfork child or the like, whose changes to our state its parent would see. */
bool snapshot_is_borrowed(void);

/* For clone with CLONE_FILES: the child must leave our descriptor open for the parent. */
void snapshot_share_descriptors(bool shared);

#endif
