#include "api/handle/pin.h"
#include "api/api.h"

#include "api/handle/quick.h"
#include "base/fork_steps.h"
#include "base/notice.h"
#include "base/sys.h"
#include "base/wordmap.h"

#include <errno.h>
#include <limits.h>

#define STRIPE_COUNT 32
#define PATIENCE_SECONDS 3

/* A block's first pin is a bit of its state, which takes one atomic instruction. For the rest, a
 * handle has an item for each thread that has it pinned, and its entry counts them. The value
 * has the thread at the bottom, and above it how often. */
#define ONE_PIN ((uint64_t)1 << THREAD_ID_BITS)

static struct stripe {
    struct wordmap pins;
    struct lock lock;
} stripes[STRIPE_COUNT];

/* From a dying handle to the event that killed it. Under the table lock. */
static struct wordmap deferred_deaths;

static struct stripe *enter_stripe(dg_handle h)
{
    struct stripe *stripe = &stripes[index_of(h) % STRIPE_COUNT];
    elided_lock_enter(&stripe->lock);
    return stripe;
}

static thread_id holder_of(const struct wordmap_entry *item)
{
    return (thread_id)(item->value % ONE_PIN);
}

static struct wordmap_entry *item_of(const struct stripe *stripe, dg_handle h, thread_id holder)
{
    struct wordmap_cursor cursor = wordmap_seek(&stripe->pins, h.bits);
    struct wordmap_entry *item = NULL;
    while (h.bits && (item = wordmap_next(&cursor, h.bits)) && holder_of(item) != holder)
        continue;
    return item;
}

/* The half of the state word that counts the pinners. */
static _Atomic uint32_t *futex_of(dg_handle h)
{
    _Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the lower half comes first");
    return (_Atomic uint32_t *)&entry_at(index_of(h))->state;
}

/* EBUSY means that the block is being moved, which does not take long. */
static error_number add_pinner(dg_handle h, bool even_dying)
{
    for (;;) {
        uint64_t state = state_of(h);
        if (even_dying ? !has_block(state) : !is_live(state))
            return ESTALE;
        if (state & STATE_MOVING)
            return EBUSY;
        if ((state & LISTED_PINNERS) == LISTED_PINNERS)
            return EAGAIN;
        if (entry_change(h, state, state + 1))
            return 0;
    }
}

static uint64_t wake_killer(dg_handle h, uint64_t state)
{
    if (is_dying(state) && !(state & PINNERS_MASK))
        futex_wake(futex_of(h), INT_MAX);
    return state;
}

/* Both return the state that they leave. The second gives 0 if there is no such pin. */
static uint64_t remove_pinner(struct stripe *stripe, struct wordmap_entry *item)
{
    dg_handle h = {item->key};
    wordmap_remove(&stripe->pins, item);
    hint_releasing(entry_at(index_of(h)));
    return wake_killer(h, atomic_fetch_sub(&entry_at(index_of(h))->state, 1) - 1);
}

static uint64_t remove_first_pin(dg_handle h)
{
    for (uint64_t state = 0; (state = state_of(h)) & STATE_FIRST_PIN;) {
        side_of(h)->first_pin = 0;
        hint_releasing(entry_at(index_of(h)));
        if (entry_change(h, state, state & ~(uint64_t)STATE_FIRST_PIN))
            return wake_killer(h, state & ~(uint64_t)STATE_FIRST_PIN);
    }
    return 0;
}

static bool has_first_pin(dg_handle h, thread_id thread)
{
    return (state_of(h) & STATE_FIRST_PIN) && thread != THREAD_NONE &&
           pin_first_holder(h) == thread;
}

/* Not in a zone, whose collector must be able to hold all pins back. */
static ALWAYS_INLINE bool try_first_pin(dg_handle h, struct handle_event pin, thread_id self)
{
    uint64_t state = state_of(h);
    if ((state & (PHASE_MASK | STATE_FIRST_PIN | STATE_MOVING | STATE_ZONED)) != PHASE_LIVE ||
        !has_side(h) || !entry_change(h, state, state | STATE_FIRST_PIN))
        return false;
    atomic_store_explicit(&side_of(h)->first_pin, pin.bits | (uint64_t)self << EVENT_THREAD_SHIFT,
                          memory_order_relaxed);
    return true;
}

static error_number try_pin(dg_handle h, thread_id self, bool even_dying)
{
    struct stripe *stripe = enter_stripe(h);
    error_number error = 0;
    struct wordmap_entry *item = item_of(stripe, h, self);
    if (!item) {
        item = wordmap_insert(&stripe->pins, h.bits, self);
        error = item ? add_pinner(h, even_dying) : ENOMEM;
        if (item && error)
            wordmap_remove(&stripe->pins, item);
    }
    if (!error)
        wordmap_store(item, item->value + ONE_PIN);
    elided_lock_leave(&stripe->lock);
    return error;
}

void *pin_acquire(dg_handle h, const struct origin *origin)
{
    thread_id self = thread_self();
    thread_cache_start();
    struct handle_event pin = handle_event_of(origin);
    if (is_live(state_of(h)) && !side_make(h)) {
        errno = ENOMEM;
        return NULL;
    }
    if (try_first_pin(h, pin, self))
        return (void *)address_of(h);
    for (;;) {
        error_number error = is_live(state_of(h)) ? try_pin(h, self, false) : ESTALE;
        if (!error) {
            side_of(h)->later_pin = pin.bits | (uint64_t)self << EVENT_THREAD_SHIFT;
            return (void *)address_of(h);
        }
        if (error != EBUSY) {
            errno = error;
            return NULL;
        }
        SYS(sched_yield);
    }
}

bool pin_dying(dg_handle h)
{
    return try_pin(h, thread_self(), true) == 0;
}

/* For a pin that was handed from one thread to another. If several hold the block, we cannot know
 * whose it was, and must no longer tell any of them that it has it pinned. */
static struct wordmap_entry *handed_over(struct stripe *stripe, dg_handle h)
{
    struct wordmap_cursor cursor = wordmap_seek(&stripe->pins, h.bits);
    struct wordmap_entry *first = wordmap_next(&cursor, h.bits);
    if (first && (state_of(h) & STATE_FIRST_PIN)) {
        side_of(h)->first_pin = 0;
        wordmap_store(first, align_down(first->value, ONE_PIN));
    }
    for (struct wordmap_entry *other = NULL; first && (other = wordmap_next(&cursor, h.bits));) {
        wordmap_store(first, align_down(first->value, ONE_PIN));
        wordmap_store(other, align_down(other->value, ONE_PIN));
    }
    return first;
}

bool pin_release(dg_handle h, const struct origin *origin)
{
    thread_id self = thread_self();
    struct stripe *stripe = enter_stripe(h);
    struct wordmap_entry *item = item_of(stripe, h, self);
    if (!item && h.bits && !has_first_pin(h, self))
        item = handed_over(stripe, h);
    if (item)
        wordmap_store(item, item->value - ONE_PIN);
    uint64_t state = !item                   ? remove_first_pin(h)
                     : item->value < ONE_PIN ? remove_pinner(stripe, item)
                                             : 0;
    elided_lock_leave(&stripe->lock);
    if (item || state || h.bits == 0)
        return (state & (STATE_ORPHAN | PINNERS_MASK)) == STATE_ORPHAN;
    struct api_fault fault;
    if (has_block(state_of(h)))
        fault_set(&fault, ERROR_BAD_FREE, h, "the block is not pinned");
    else
        fault_set_stale(&fault, h);
    fault_raise(&fault, origin);
    return false;
}

bool pin_is_ours(dg_handle h)
{
    if (!(state_of(h) & PINNERS_MASK))
        return false;
    thread_id self = thread_self();
    struct stripe *stripe = enter_stripe(h);
    bool ours = self != THREAD_NONE && item_of(stripe, h, self);
    elided_lock_leave(&stripe->lock);
    return ours || has_first_pin(h, self);
}

/* A pin by that thread, or by any if it is THREAD_NONE. Of the later pins, only the latest has a
 * stack. */
static struct event pin_by(dg_handle h, thread_id thread)
{
    struct event first = handle_event_unpack((struct handle_event){side_of(h)->first_pin});
    if (first.thread && (!thread || first.thread == thread))
        return first;
    if (!thread) {
        struct stripe *stripe = enter_stripe(h);
        const struct wordmap_entry *item = wordmap_find(&stripe->pins, h.bits);
        thread = item ? holder_of(item) : THREAD_NONE;
        elided_lock_leave(&stripe->lock);
    }
    struct event later = handle_event_unpack((struct handle_event){side_of(h)->later_pin});
    return later.thread == thread ? later : (struct event){.thread = thread};
}

void pin_set_own_fault(struct api_fault *fault, dg_handle h)
{
    fault_set(fault, ERROR_BAD_FREE, h,
              "this thread has the block pinned, and would wait for itself; dg_retire kills it at "
              "the last unpin");
    fault->error.pin = pin_by(h, thread_self());
}

bool pin_defer_death(dg_handle h, struct handle_event death)
{
    table_lock();
    struct wordmap_entry *item = wordmap_insert(&deferred_deaths, h.bits, death.bits);
    uint64_t state = 0;
    do
        state = state_of(h);
    while ((state & PINNERS_MASK) && !entry_change(h, state, state | STATE_ORPHAN));
    if (item && !(state & PINNERS_MASK))
        wordmap_remove(&deferred_deaths, item);
    table_unlock();
    return (state & PINNERS_MASK) != 0;
}

bool pin_take_deferred_death(dg_handle h, struct handle_event *death)
{
    table_lock();
    struct wordmap_entry *item = wordmap_find(&deferred_deaths, h.bits);
    if (item) {
        death->bits = item->value;
        wordmap_remove(&deferred_deaths, item);
    }
    table_unlock();
    return item != NULL;
}

void pin_abandon(dg_handle h)
{
    thread_id self = thread_self();
    struct stripe *stripe = enter_stripe(h);
    struct wordmap_entry *item = item_of(stripe, h, self);
    if (item)
        remove_pinner(stripe, item);
    elided_lock_leave(&stripe->lock);
    if (has_first_pin(h, self))
        remove_first_pin(h);
}

static void name_pinner(dg_handle h)
{
    static atomic_bool has_been_said;
    if (atomic_exchange(&has_been_said, true))
        return;
    struct api_fault fault;
    fault_set_bare(&fault, ERROR_BAD_FREE, h);
    fault.error.address = fault.error.block.address;
    fault.error.pin = pin_by(h, THREAD_NONE);
    fault.error.use = (struct event){stack_capture(&CALLER_FRAME(), ERROR_STACK_DEPTH),
                                     thread_self(), api_call_name(API_KILL)};
    warn("a kill has waited %d seconds for another thread to unpin the block at %p; dg_retire "
         "would not wait",
         PATIENCE_SECONDS, (void *)fault.error.address);
    error_describe(&fault.error);
}

void pin_wait(dg_handle h)
{
    uint64_t deadline = 0;
    for (uint64_t state = state_of(h); state & PINNERS_MASK; state = state_of(h)) {
        uint64_t now = sys_microseconds();
        if (!deadline)
            deadline = now + PATIENCE_SECONDS * 1000000ULL;
        if (now >= deadline)
            name_pinner(h);
        futex_wait(futex_of(h), (uint32_t)state, PATIENCE_SECONDS * 1000);
    }
    hint_acquired(entry_at(index_of(h)));
}

void pin_freeze(void)
{
    for (size_t i = 0; i < STRIPE_COUNT; i++)
        elided_lock_enter(&stripes[i].lock);
}

void pin_thaw(void)
{
    for (size_t i = 0; i < STRIPE_COUNT; i++)
        elided_lock_leave(&stripes[i].lock);
}

EXPORT void *dg_pin(dg_handle h)
{
    struct handle_event pin;
    if (LIKELY(call_sites && thread_own_id && handle_event_quickly(CALLER_PC(), API_PIN, &pin) &&
               try_first_pin(h, pin, thread_own_id)))
        return (void *)address_of(h);
    return pin_acquire(h, ORIGIN(API_PIN));
}

/* Nobody is left in a child to release them. */
static void drop_other_threads_pins(struct stripe *stripe)
{
    for (struct wordmap_entry *item = NULL; (item = wordmap_after(&stripe->pins, item));) {
        if (holder_of(item) != THREAD_NONE && holder_of(item) != thread_own_id) {
            remove_pinner(stripe, item);
            item = NULL;
        }
    }
}

static bool had_threads;

/* The table lock is held in both, so the answer cannot change in between. */
static void prepare_fork(void)
{
    had_threads = !libc_is_single_threaded();
    if (table_count() > 0)
        pin_freeze();
}

static void resume_after_fork(bool in_child)
{
    if (table_count() == 0)
        return;
    for (size_t i = 0; in_child && i < STRIPE_COUNT; i++)
        drop_other_threads_pins(&stripes[i]);
    for (size_t b = 1; in_child && had_threads && b < table_count(); b++) {
        dg_handle h = handle_at((entry_index)b);
        if ((state_of(h) & STATE_FIRST_PIN) && !has_first_pin(h, thread_own_id))
            remove_first_pin(h);
    }
    pin_thaw();
}

const struct fork_hooks handles_fork = {&handle_table.lock, prepare_fork, resume_after_fork};
