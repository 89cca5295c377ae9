/* Making handles, and asking about them. */
#include "api/handle/handle.h"
#include "api/handle/address_index.h"
#include "api/handle/fault.h"
#include "api/handle/host.h"
#include "api/handle/quick.h"
#include "api/handle/storage.h"
#include "api/handle/unload.h"
#include "base/sys.h"

#include <errno.h>

static dg_handle fail(error_number error)
{
    errno = error;
    return DG_NONE;
}

dg_handle handle_make(size_t size, size_t alignment, uint32_t flags, const struct origin *origin)
{
    if (!is_power_of_two(alignment))
        return fail(EINVAL);
    bool has_cache = thread_cache_start();
    struct opening opening = {.size = size,
                              .alignment = max_size(alignment, GRAIN),
                              .flags = flags,
                              .birth = handle_event_of(origin)};
    struct cache_bin *cached =
        has_cache && call_site_is_busy(origin->from.pc) && alignment <= GRAIN && is_quick_size(size)
            ? &thread_cache[bin_for(size)]
            : NULL;
    if (cached && cached->count == 0) {
        table_lock();
        thread_cache_fill(bin_for(size));
        table_unlock();
    }
    if (cached && cached->count > 0)
        return open_from_cache(cached, &opening);

    table_lock();
    if (table_has_room())
        opening.placement = block_allocate(&opening);
    dg_handle h = opening.placement.address ? block_open(&opening) : DG_NONE;
    if (opening.placement.address && !h.bits)
        block_deallocate(opening.placement, size, API_KILL);
    table_unlock();
    return h.bits ? h : fail(ENOMEM);
}

EXPORT dg_handle dg_new(size_t size)
{
    dg_handle h;
    if (LIKELY(make_quickly(size, PHASE_LIVE, CALLER_PC(), API_NEW, &h)))
        return h;
    return handle_make(size, GRAIN, PHASE_LIVE, ORIGIN(API_NEW));
}

EXPORT dg_handle dg_new_aligned(size_t size, size_t alignment)
{
    return handle_make(size, alignment, PHASE_LIVE, ORIGIN(API_NEW_ALIGNED));
}

EXPORT dg_handle dg_new_array_(size_t count, size_t size, size_t alignment)
{
    dg_handle h;
    if (__builtin_mul_overflow(count, size, &size))
        return fail(ENOMEM);
    if (alignment <= GRAIN && make_quickly(size, PHASE_LIVE, CALLER_PC(), API_NEW_TYPED, &h))
        return h;
    return handle_make(size, alignment, PHASE_LIVE, ORIGIN(API_NEW_TYPED));
}

/* What a dg_static of these bytes must not outlive, or none. Hold the table lock. */
static dg_handle whole_around(uintptr_t address, size_t size)
{
    dg_handle whole = handle_around(address, max_size(size, 1), STATICS_LEFT_OUT);
    return whole.bits || !host() ? whole : host()->guard_of(address);
}

static dg_handle borrow(uintptr_t address, size_t size, enum tag tag, const struct origin *origin)
{
    address = cpu_untag(address);
    if (!address || address >= ADDRESS_LIMIT || size > ADDRESS_LIMIT - address)
        return fail(EINVAL);
    const struct opening opening = {.placement.address = address,
                                    .size = size,
                                    .alignment = 1,
                                    .tag = tag,
                                    .flags = PHASE_LIVE | STATE_BORROWED,
                                    .birth = handle_event_of(origin)};
    table_lock();
    dg_handle h = block_open(&opening);
    if (h.bits && tag == TAG_SCOPED)
        entry_at(index_of(h))->zones_ahead = handle_table.zones_made;
    else if (h.bits)
        block_add_part(whole_around(address, size), h);
    table_unlock();
    return h.bits ? h : fail(ENOMEM);
}

EXPORT dg_handle dg_static(const volatile void *object, size_t size)
{
    unload_watch((uintptr_t)object);
    return borrow((uintptr_t)object, size, TAG_PLAIN, ORIGIN(API_STATIC));
}

EXPORT dg_handle dg_scope_begin_(const volatile void *object, size_t size)
{
    return borrow((uintptr_t)object, size, TAG_SCOPED, ORIGIN(API_SCOPED));
}

EXPORT bool dg_member(dg_handle h)
{
    return is_live(state_of(h));
}

EXPORT dg_state dg_state_of(dg_handle h)
{
    return fault_classify(h);
}

EXPORT size_t dg_size(dg_handle h)
{
    if (!has_block(state_of(h)))
        return 0;
    /* Looking again makes sure that the size is not that of the entry's next owner. */
    size_t size = atomic_load_explicit(&entry_at(index_of(h))->size, memory_order_acquire);
    return has_block(state_of(h)) ? size : 0;
}

EXPORT bool dg_same(dg_handle a, dg_handle b)
{
    return a.bits == b.bits || (!is_live(state_of(a)) && !is_live(state_of(b)));
}

EXPORT dg_handle dg_next(dg_handle h)
{
    for (size_t b = (size_t)index_of(h) + 1; b < table_count(); b++) {
        uint64_t state = state_at((entry_index)b);
        if (is_live(state) && tag_of((dg_handle){state}) != TAG_GUARD)
            return (dg_handle){(state & KEY_MASK) | b};
    }
    return DG_NONE;
}
