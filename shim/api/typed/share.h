/* The count of an object from dg::make_counted. It shares a word with the handle's key, so one
 * atomic instruction both checks the handle and changes the count. It needs no lock. */
#ifndef DANGLE_API_TYPED_SHARE_H
#define DANGLE_API_TYPED_SHARE_H

#include "api/handle/table.h"

#define SHARE_COUNT_MASK ((uint64_t)UINT32_MAX)

/* Set once there has been a dg::counted. */
extern HIDDEN atomic_bool shares_in_use;

/* The word if h is such an object, else 0. Safe for any bits. */
static inline uint64_t shares_of(dg_handle h)
{
    if (!(state_of(h) & STATE_OBJECT))
        return 0;
    uint64_t shares = atomic_load_explicit(&side_of(h)->shares, memory_order_relaxed);
    return (shares ^ h.bits) & KEY_MASK ? 0 : shares;
}

static ALWAYS_INLINE bool shares_change(dg_handle h, uint64_t shares, uint64_t new_shares)
{
    _Atomic uint64_t *word = &side_of(h)->shares;
    hint_releasing(word);
    if (libc_is_single_threaded())
        atomic_store_explicit(word, new_shares, memory_order_relaxed);
    else if (!atomic_compare_exchange_strong(word, &shares, new_shares))
        return false;
    hint_acquired(word);
    return true;
}

/* False if h is no such object. */
static ALWAYS_INLINE bool share_acquire(dg_handle h)
{
    for (uint64_t shares = 0; (shares = shares_of(h));)
        if (shares_change(h, shares, shares + 1))
            return true;
    return false;
}

/* True if that was the last share: then nobody can take another, and the caller must kill it. */
static ALWAYS_INLINE bool share_release(dg_handle h)
{
    for (uint64_t shares = 0; (shares = shares_of(h)) & SHARE_COUNT_MASK;) {
        bool is_last = (shares & SHARE_COUNT_MASK) == 1;
        if (shares_change(h, shares, is_last ? 0 : shares - 1))
            return is_last;
    }
    return false;
}

/* After the last share, makes h dying and returns true. A pinned object lives on instead, and may
 * be shared again until share_end_orphan is called after its last unpin. */
bool share_condemn(dg_handle h);
bool share_end_orphan(dg_handle h);

#endif
