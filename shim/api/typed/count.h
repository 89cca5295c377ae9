/* Reference counts. */
#ifndef DANGLE_API_TYPED_COUNT_H
#define DANGLE_API_TYPED_COUNT_H

#include "api/handle/list.h"
#include "api/handle/table.h"
#include "base/wordmap.h"

/* What we know of a field or a root. Only a reference that was counted is ever released, so a plain
 * store cannot make another block's count too low. */
struct __attribute__((may_alias)) cell {
    entry_index held; /* the block whose count includes this place, or 0 */
    union {
        entry_index owner;      /* of a field */
        uint32_t registrations; /* of a root */
    };
};
_Static_assert(sizeof(struct cell) == sizeof(uint64_t), "a cell is a word");

/* Blocks found lost under the zone lock. They are dying, and wait to be reported and freed. */
struct losses {
    struct handle_list blocks;
    size_t unreachable; /* so many of the first were found by tracing */
    uint64_t root_mark; /* unless 0, a deferred block without this mark is in no root */
};

/* The deferred blocks whose count is 0, by handle. */
extern struct wordmap count_zero_table;

/* These need the zone lock. */
void count_open(dg_handle h);
void count_close(dg_handle h);
entry_index count_acquire(dg_handle value, bool by_local); /* returns what the cell holds */
void count_lose(dg_handle h, struct losses *losses);       /* unless it is pinned */

/* content is what the place has in it. With no losses, the block is not lost even at count 0. */
void count_release(struct cell *cell, dg_handle content, struct losses *losses);

#endif
