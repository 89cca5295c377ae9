/* Making, killing and asking about handles. */
#include "handle/block.h"
#include "handle/fault.h"
#include "handle/loss.h"
#include "handle/pin.h"
#include "handle/zone.h"

#include <errno.h>

/* With one thread and no stacks to take, small blocks come and go without a call or a lock. */
#define LARGEST_QUICK_BLOCK LINEAR_LIMIT

static bool may_be_quick(void)
{
    return __libc_single_threaded && handle_table.stackless;
}

static dg_handle fail(error_number error)
{
    errno = error;
    return DG_NONE;
}

static NOINLINE dg_handle make(size_t size, size_t alignment, const struct origin *origin)
{
    if (!is_power_of_two(alignment))
        return fail(EINVAL);
    struct opening opening = {
        .size = size, .alignment = alignment, .flags = PHASE_LIVE, .birth = deed_of(origin)};
    table_lock();
    if (table_has_room())
        opening.placement = block_allocate(size, alignment);
    dg_handle h = opening.placement.address ? block_open(&opening) : fail(ENOMEM);
    table_unlock();
    return h;
}

static ALWAYS_INLINE bool make_quickly(size_t size, enum call call, dg_handle *h)
{
    if (!may_be_quick() || size - 1 >= LARGEST_QUICK_BLOCK || !handle_table.first_free)
        return false;
    struct span *span = span_bins[bin_for(size)].open;
    if (!span)
        return false;
    struct opening opening = {.placement = span_take_open(span),
                              .size = size,
                              .alignment = GRAIN,
                              .flags = PHASE_LIVE,
                              .birth = deed_from(STACK_NONE, call, THREAD_NONE)};
    *h = table_open(&opening);
    for (size_t offset = 0; offset < size; offset += GRAIN)
        __builtin_memset((char *)opening.placement.address + offset, 0, GRAIN);
    return true;
}

EXPORT dg_handle dg_new(size_t size)
{
    dg_handle h;
    return LIKELY(make_quickly(size, CALL_NEW, &h)) ? h : make(size, GRAIN, ORIGIN(CALL_NEW));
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
    return make(size, alignment, ORIGIN(CALL_NEW_TYPED));
}

static NOINLINE void report_late_kill(dg_handle h, const struct origin *origin)
{
    struct fault fault;
    if (fault_classify(h) == DG_STATE_STALE)
        fault_set_bare(&fault, ERROR_DOUBLE_FREE, h);
    else
        fault_set_forged(&fault, ERROR_BAD_FREE, h);
    fault_raise(&fault, origin);
}

static NOINLINE void report_own_pin(dg_handle h, const struct origin *origin)
{
    struct fault fault;
    fault_set(&fault, ERROR_BAD_FREE, h, OWN_PIN_DETAIL);
    fault_raise(&fault, origin);
}

/* False if h was not a member. */
static bool finish(dg_handle h, const struct origin *origin)
{
    if (!entry_condemn(h, 0))
        return false;
    struct deed death = deed_of(origin);
    uint64_t state = state_of(h);
    pin_wait(h);
    /* A resident may be gone already, with its zone. */
    if (!is_dying(state) || (state & STATE_RESIDENT)) {
        loss_after_kill(h, death, origin);
        return true;
    }
    table_lock();
    block_close(h, death);
    table_unlock();
    return true;
}

static NOINLINE bool kill_block(dg_handle h, const struct origin *origin)
{
    if (is_live(state_of(h)) && pin_is_ours(h)) {
        report_own_pin(h, origin);
        return false;
    }
    if (finish(h, origin))
        return true;
    if (h.bits && settings()->double_kill)
        report_late_kill(h, origin);
    return false;
}

static ALWAYS_INLINE bool kill_quickly(dg_handle h)
{
    if (!may_be_quick() || index_of(h) >= table_count())
        return false;
    struct entry *entry = entry_at(index_of(h));
    uint64_t state = atomic_load_explicit(&entry->state, memory_order_relaxed);
    if ((state & ~(uint64_t)ALIGNMENT_MASK) != ((h.bits & KEY_MASK) | PHASE_LIVE))
        return false;
    struct span *span = entry->span;
    if (!span || span_would_empty(span))
        return false;
    span_keep(span, address_of(h));
    table_close(entry, h, deed_from(STACK_NONE, CALL_KILL, THREAD_NONE));
    return true;
}

EXPORT bool dg_kill(dg_handle h)
{
    return LIKELY(kill_quickly(h)) || kill_block(h, ORIGIN(CALL_KILL));
}

static dg_handle borrow(uintptr_t address, size_t size, enum tag tag, const struct origin *origin)
{
    if (!address || address >= ADDRESS_LIMIT || size > ADDRESS_LIMIT - address)
        return fail(EINVAL);
    const struct opening opening = {.placement.address = address,
                                    .size = size,
                                    .alignment = 1,
                                    .tag = tag,
                                    .flags = PHASE_LIVE | STATE_BORROWED,
                                    .birth = deed_of(origin)};
    table_lock();
    dg_handle h = block_open(&opening);
    if (h.bits && tag == TAG_SCOPED)
        entry_at(index_of(h))->zones_ahead = zones_made;
    table_unlock();
    return h.bits ? h : fail(ENOMEM);
}

EXPORT dg_handle dg_static(const volatile void *object, size_t size)
{
    return borrow((uintptr_t)object, size, TAG_PLAIN, ORIGIN(CALL_STATIC));
}

EXPORT dg_handle dg_scope_begin_(const volatile void *object, size_t size)
{
    return borrow((uintptr_t)object, size, TAG_SCOPED, ORIGIN(CALL_SCOPED));
}

EXPORT void dg_scope_end_(const dg_handle *h)
{
    if (!has_block(state_of(*h)))
        return;
    const struct origin *origin = ORIGIN(CALL_SCOPE_END);
    /* The variable goes whatever we do, so its handle must too. */
    if (pin_is_ours(*h)) {
        report_own_pin(*h, origin);
        pin_abandon(*h);
    }
    /* If another thread is killing it, those who have it pinned still need the variable. */
    if (!finish(*h, origin))
        pin_wait(*h);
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
