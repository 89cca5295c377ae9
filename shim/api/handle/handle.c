/* Making handles, and asking about them. */
#include "api/handle/coverage.h"
#include "api/handle/fault.h"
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

static NOINLINE dg_handle make(size_t size, size_t alignment, const struct origin *origin)
{
    if (!is_power_of_two(alignment))
        return fail(EINVAL);
    alignment = max_size(alignment, GRAIN);
    if (alignment == GRAIN && is_quick_size(size) && thread_cache_start()) {
        table_lock();
        thread_cache_fill(bin_for(size));
        table_unlock();
    }
    struct opening opening = {.size = size,
                              .alignment = alignment,
                              .flags = PHASE_LIVE,
                              .birth = handle_event_of(origin)};
    table_lock();
    if (table_has_room())
        opening.placement = block_allocate(size, alignment);
    dg_handle h = opening.placement.address ? block_open(&opening) : fail(ENOMEM);
    table_unlock();
    return h;
}

/* Apart, so that its callers need no frame. Stacks leave out our own functions. */
static NOINLINE dg_handle make_for(enum api_call call, size_t size, size_t alignment)
{
    return make(size, alignment, ORIGIN(call));
}

EXPORT dg_handle dg_new(size_t size)
{
    dg_handle h;
    return LIKELY(make_quickly(size, CALL_NEW, &h)) ? h : make_for(CALL_NEW, size, GRAIN);
}

EXPORT dg_handle dg_new_aligned(size_t size, size_t alignment)
{
    return make(size, alignment, ORIGIN(CALL_NEW_ALIGNED));
}

EXPORT dg_handle dg_new_array_(size_t count, size_t size, size_t alignment)
{
    dg_handle h;
    if (__builtin_mul_overflow(count, size, &size))
        return fail(ENOMEM);
    if (alignment <= GRAIN && make_quickly(size, CALL_NEW_TYPED, &h))
        return h;
    return make_for(CALL_NEW_TYPED, size, alignment);
}

static dg_handle borrow(uintptr_t address, size_t size, enum tag tag, const struct origin *origin)
{
    address = cpu_untag(address);
    if (!address || address >= ADDRESS_LIMIT || size > ADDRESS_LIMIT - address)
        return fail(EINVAL);
    coverage_add((struct range){address, address + size});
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
    table_unlock();
    return h.bits ? h : fail(ENOMEM);
}

EXPORT dg_handle dg_static(const volatile void *object, size_t size)
{
    unload_watch((uintptr_t)object);
    return borrow((uintptr_t)object, size, TAG_PLAIN, ORIGIN(CALL_STATIC));
}

EXPORT dg_handle dg_scope_begin_(const volatile void *object, size_t size)
{
    return borrow((uintptr_t)object, size, TAG_SCOPED, ORIGIN(CALL_SCOPED));
}

EXPORT void dg_fix_(dg_handle h)
{
    while (!entry_flag(h, STATE_MOVING, STATE_FIXED) && is_live(state_of(h)))
        SYS(sched_yield);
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
        if (is_live(state))
            return (dg_handle){(state & KEY_MASK) | b};
    }
    return DG_NONE;
}
