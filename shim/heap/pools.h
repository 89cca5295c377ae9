/* What the program has annotated: the blocks of its own pools, and those it keeps. Wherever a
 * function takes host, that is what heap_peek says of the address: a pool ends with the malloc
 * block it is in. */
#ifndef DANGLE_HEAP_POOLS_H
#define DANGLE_HEAP_POOLS_H

#include "base/fork_steps.h"
#include "heap/block.h"
#include "report/error.h"

#include <stdatomic.h>

#define POOL_SERIALS ((uint64_t)1 << 31)

struct pool_block {
    uintptr_t address;
    size_t size;
    uint64_t serial;   /* counts all blocks, modulo POOL_SERIALS */
    uint64_t freed_at; /* 0 while it is live */
    struct event allocation, free;
    bool is_lone; /* see pools_add_lone_block */
};

/* No pool has ever been outside these. */
extern HIDDEN _Atomic uintptr_t pools_start, pools_end;

static inline bool pools_may_hold(uintptr_t address)
{
    return UNLIKELY(address < atomic_load_explicit(&pools_end, memory_order_relaxed)) &&
           address >= atomic_load_explicit(&pools_start, memory_order_relaxed);
}

/* These four take a lock, but are safe in a signal handler. */

/* The innermost block at address, live or freed. */
bool pools_find(uintptr_t address, const struct block *host, struct pool_block *found);

/* Whether the block with this serial number is live and has address in it. */
bool pools_is_live(uintptr_t address, const struct block *host, uint64_t serial);

/* The bytes from address to the end of that block: 0 if it is freed, SIZE_MAX if there is none. */
size_t pools_room(uintptr_t address, const struct block *host);

/* Whether an access of size bytes is to a freed block or runs off a live one. If so, fills in all
 * of error but its use and access. */
bool pools_diagnose(uintptr_t address, size_t size, const struct block *host, struct error *error);

/* For a use of the freed host that error describes: narrows it to the block of a pool there. */
void pools_narrow(const struct block *host, struct error *error);

/* Fills in error's block, allocation and free. */
void pools_describe(const struct pool_block *block, struct error *error);

/* The annotations. Those with an error return false if they have filled it in likewise. */
void pools_add_storage(uintptr_t pool, struct range storage, const struct block *host);
bool pools_allocate(uintptr_t pool, struct range bytes, const struct block *host,
                    struct event event, struct error *error);
bool pools_free(uintptr_t pool, uintptr_t address, const struct block *host, struct event event,
                struct error *error);
void pools_reset(uintptr_t pool, struct event event);
void pools_destroy(uintptr_t pool);

/* Makes a pool of one block, which only the search for leaks sees: the program may use the memory
 * around it too. pools_destroy ends it. */
void pools_add_lone_block(uintptr_t pool, struct range bytes, const struct block *host,
                          struct event event);

/* For a search: take this lock before the heap's. False if the annotations cannot be relied on. */
bool pools_lock(void);
void pools_unlock(void);

/* Visits each live block that has no pool inside it. Needs that lock. */
typedef void pool_visitor(const struct pool_block *block, const struct block *host);
void pools_visit(pool_visitor *visit);

/* Marks a live malloc block as no leak, until it is freed. */
void kept_add(const struct block *block);

/* Takes no lock, so other threads may be stopped anywhere. */
bool kept_on_purpose(const struct block *block);

extern const struct fork_hooks pools_fork;

#endif
