#include "handle/pin.h"

#include "base/fork.h"
#include "base/notice.h"
#include "base/sys.h"
#include "handle/fault.h"
#include "handle/loss.h"
#include "handle/map.h"

#include <errno.h>
#include <limits.h>

#define STRIPE_COUNT 32
#define PATIENCE_SECONDS 10

/* Maps (handle, thread) to how often that thread has pinned it. An entry counts its items. */
static struct stripe {
    _Alignas(CACHE_LINE) struct lock lock;
    struct map pins;
} stripes[STRIPE_COUNT];

static struct stripe *enter_stripe(dg_handle h)
{
    struct stripe *stripe = &stripes[index_of(h) % STRIPE_COUNT];
    guard_enter(&stripe->lock);
    return stripe;
}

/* The half of the state word that counts the pinners. */
static _Atomic uint32_t *futex_of(dg_handle h)
{
    _Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the lower half comes first");
    return (_Atomic uint32_t *)&entry_at(index_of(h))->state;
}

/* EBUSY means that the block is being moved, which does not take long. */
static error_number add_pinner(dg_handle h)
{
    for (;;) {
        uint64_t state = state_of(h);
        if (!is_live(state))
            return ESTALE;
        if (state & STATE_MOVING)
            return EBUSY;
        if ((state & PINNERS_MASK) == PINNERS_MASK)
            return EAGAIN;
        if (entry_change(h, state, state + 1))
            return 0;
    }
}

/* Returns the state that it leaves. */
static uint64_t remove_pinner(struct stripe *stripe, struct map_item *item)
{
    dg_handle h = {item->key};
    map_remove(&stripe->pins, item);
    hint_releasing(entry_at(index_of(h)));
    uint64_t state = atomic_fetch_sub(&entry_at(index_of(h))->state, 1) - 1;
    if (is_dying(state) && !(state & PINNERS_MASK))
        futex_wake(futex_of(h), INT_MAX);
    return state;
}

static error_number try_pin(dg_handle h, thread_id self)
{
    struct stripe *stripe = enter_stripe(h);
    error_number error = 0;
    struct map_item *item = map_find(&stripe->pins, h.bits, self);
    if (!item) {
        item = map_add(&stripe->pins, h.bits, self);
        error = item ? add_pinner(h) : ENOMEM;
        if (item && error)
            map_remove(&stripe->pins, item);
    }
    if (!error)
        item->value++;
    guard_leave(&stripe->lock);
    return error;
}

void *pin_acquire(dg_handle h)
{
    for (;;) {
        error_number error = is_live(state_of(h)) ? try_pin(h, thread_self()) : ESTALE;
        if (!error)
            return (void *)address_of(h);
        if (error != EBUSY) {
            errno = error;
            return NULL;
        }
        SYS(sched_yield);
    }
}

/* For a pin that was handed from one thread to another. If several hold the block, we cannot know
 * whose it was, and must no longer tell any of them that it has it pinned. */
static struct map_item *handed_over(struct stripe *stripe, dg_handle h)
{
    struct map_item *first = map_next(&stripe->pins, h.bits, NULL);
    if (first && map_next(&stripe->pins, h.bits, first))
        for (struct map_item *item = first; item; item = map_next(&stripe->pins, h.bits, item))
            item->variant = THREAD_NONE;
    return first;
}

void pin_release(dg_handle h, const struct origin *origin)
{
    thread_id self = thread_self();
    struct stripe *stripe = enter_stripe(h);
    struct map_item *item = map_find(&stripe->pins, h.bits, self);
    if (!item)
        item = handed_over(stripe, h);
    uint64_t state = item && --item->value == 0 ? remove_pinner(stripe, item) : 0;
    guard_leave(&stripe->lock);

    if ((state & (STATE_ORPHAN | PINNERS_MASK)) == STATE_ORPHAN)
        loss_after_unpin(h, origin);
    if (item || h.bits == 0)
        return;
    struct fault fault;
    if (has_block(state_of(h)))
        fault_set(&fault, ERROR_BAD_FREE, h, "the block is not pinned");
    else
        fault_set_stale(&fault, h);
    fault_raise(&fault, origin);
}

bool pin_is_ours(dg_handle h)
{
    if (!(state_of(h) & PINNERS_MASK))
        return false;
    thread_id self = thread_self();
    struct stripe *stripe = enter_stripe(h);
    bool ours = self != THREAD_NONE && map_find(&stripe->pins, h.bits, self);
    guard_leave(&stripe->lock);
    return ours;
}

void pin_abandon(dg_handle h)
{
    thread_id self = thread_self();
    struct stripe *stripe = enter_stripe(h);
    struct map_item *item = map_find(&stripe->pins, h.bits, self);
    if (item)
        remove_pinner(stripe, item);
    guard_leave(&stripe->lock);
}

void pin_wait(dg_handle h)
{
    uint64_t deadline = 0;
    for (uint64_t state = state_of(h); state & PINNERS_MASK; state = state_of(h)) {
        uint64_t now = sys_microseconds();
        if (!deadline)
            deadline = now + PATIENCE_SECONDS * 1000000ULL;
        if (now >= deadline)
            WARN_ONCE("a kill has waited %d seconds for another thread to unpin the block at %p",
                      PATIENCE_SECONDS, (void *)address_of(h));
        futex_wait(futex_of(h), (uint32_t)state, PATIENCE_SECONDS * 1000);
    }
    hint_acquired(entry_at(index_of(h)));
}

void pin_freeze(void)
{
    for (size_t i = 0; i < STRIPE_COUNT; i++)
        guard_enter(&stripes[i].lock);
}

void pin_thaw(void)
{
    for (size_t i = 0; i < STRIPE_COUNT; i++)
        guard_leave(&stripes[i].lock);
}

EXPORT void *dg_pin(dg_handle h)
{
    return pin_acquire(h);
}

EXPORT void dg_unpin(dg_handle h)
{
    pin_release(h, ORIGIN(CALL_UNPIN));
}

/* Nobody is left in a child to release them. */
static void drop_other_threads_pins(struct stripe *stripe)
{
    for (size_t i = 0; i < stripe->pins.capacity;) {
        struct map_item *item = &stripe->pins.items[i];
        if (!item->key || item->variant == THREAD_NONE || item->variant == thread_own_id) {
            i++;
            continue;
        }
        size_t capacity = stripe->pins.capacity;
        remove_pinner(stripe, item);
        if (stripe->pins.capacity != capacity)
            i = 0;
    }
}

/* The table lock is held in both, so the answer cannot change in between. */
static void prepare_fork(void)
{
    if (table_count() > 0)
        pin_freeze();
}

static void resume_after_fork(bool in_child)
{
    if (table_count() == 0)
        return;
    for (size_t i = 0; in_child && i < STRIPE_COUNT; i++)
        drop_other_threads_pins(&stripes[i]);
    pin_thaw();
}

__attribute__((constructor)) static void register_for_fork(void)
{
    static const struct fork_hooks hooks = {&handle_table.lock, prepare_fork, resume_after_fork};
    fork_register(FORK_HANDLES, &hooks);
}
