/* The part of <dangle.h> that concerns malloc blocks and pools. */
#include "api/guards.h"
#include "api/handle/describe.h"
#include "api/handle/failure.h"
#include "api/handle/table.h"
#include "base/settings.h"
#include "heap/heap.h"
#include "scan/holders.h"
#include "scan/leaks.h"

#include <dangle.h>
#include <errno.h>

/* A key is 0 for memory that is not ours, or the handle of the block's guard, or one of these. They
 * name entry 0, so the inline check fails and asks us. */
#define KEY_BORN_DEAD ((uint64_t)1 << 32)
#define KEY_IN_POOL ((uint64_t)1 << 63)

static uint64_t pool_key(const struct pool_block *block)
{
    return KEY_IN_POOL | block->serial << 32;
}

/* For a block whose size is forgotten. */
#define LEAST_SCRATCH (64 * KIB)

EXPORT dg_ref dg_ref_of(const volatile void *p)
{
    struct block block;
    struct pool_block pooled;
    diagnose_quickly((uintptr_t)p, &block);
    if (pools_find((uintptr_t)p, &block, &pooled))
        return (dg_ref){(void *)p, pool_key(&pooled)};
    uint64_t key = block_is_dead_at(&block, (uintptr_t)p) ? KEY_BORN_DEAD : 0;
    /* A signal handler may have interrupted the table's holder. */
    if (block.state == BLOCK_LIVE && block_includes(&block, (uintptr_t)p) && !table_lock_depth)
        key = guard_for(&block).bits;
    return (dg_ref){(void *)p, key};
}

EXPORT bool dg_ref_alive(dg_ref r)
{
    if (!(r.key & KEY_IN_POOL))
        return r.key == 0 || is_live(state_of((dg_handle){r.key}));
    struct block block;
    heap_find((uintptr_t)r.address, &block);
    return pools_is_live((uintptr_t)r.address, &block, (r.key & ~KEY_IN_POOL) >> 32);
}

static void *fail(struct error *error, const struct frame *caller, DG_SITE_PARAMETERS_)
{
    error->use = event_at(caller, NULL);
    error->expression = expression;
    error->file = file;
    error->line = line;
    return failure_raise(error, max_size(error->block.size, LEAST_SCRATCH));
}

/* An unguarded slot remembers only its latest block, but the guard remembers the one in question.
 */
static void describe_guarded(dg_ref r, struct error *error)
{
    uintptr_t address = (uintptr_t)r.address;
    struct block now;
    diagnose_address(address, &now);
    if ((now.guarded || r.key == KEY_BORN_DEAD) && now.state == BLOCK_FREED &&
        diagnose_dangling(address, error))
        return;
    dg_handle guard = {r.key};
    *error =
        (struct error){.kind = ERROR_HEAP_USE_AFTER_FREE, .address = address, .block.freed = true};
    if (now.state == BLOCK_LIVE)
        error->detail = "its memory has since been given to another block";
    if (r.key == KEY_BORN_DEAD || index_of(guard) >= table_count())
        return;
    error->block.counted = true;
    error->block.b = index_of(guard);
    error->block.counter = counter_of(guard.bits);
    error->block.guard_counter = counter_of(state_at(index_of(guard)));
    guard_describe_past(guard, error);
}

static void describe_pooled(dg_ref r, struct error *error)
{
    uintptr_t address = (uintptr_t)r.address;
    struct block host;
    struct pool_block now;
    heap_find(address, &host);
    if (pools_find(address, &host, &now) && r.key == pool_key(&now) &&
        pools_diagnose(address, 1, &host, error))
        return;
    if (diagnose_dangling(address, error))
        return;
    *error =
        (struct error){.kind = ERROR_HEAP_USE_AFTER_FREE,
                       .address = address,
                       .block.freed = true,
                       .detail = "its pool has since used the memory again, or been destroyed"};
}

EXPORT void *dg_ref_check_(dg_ref r, DG_SITE_PARAMETERS_)
{
    if (LIKELY(dg_ref_alive(r)))
        return r.address;
    struct error error = {0};
    if (r.key & KEY_IN_POOL)
        describe_pooled(r, &error);
    else
        describe_guarded(r, &error);
    return fail(&error, &CALLER_FRAME(), expression, file, line);
}

EXPORT void *dg_check_(const volatile void *p, DG_SITE_PARAMETERS_)
{
    struct block block;
    heap_find((uintptr_t)p, &block);
    if (LIKELY(!block_is_dead_at(&block, (uintptr_t)p) && pools_room((uintptr_t)p, &block) > 0))
        return (void *)p;
    struct error error = {0};
    return pools_diagnose((uintptr_t)p, 1, &block, &error) ||
                   diagnose_dangling((uintptr_t)p, &error)
               ? fail(&error, &CALLER_FRAME(), expression, file, line)
               : (void *)p;
}

EXPORT void dg_describe(const volatile void *p)
{
    struct error state = {.address = (uintptr_t)p};
    struct block block;
    diagnose_address(state.address, &block);
    struct pool_block pooled;
    if (pools_find(state.address, &block, &pooled)) {
        pools_describe(&pooled, &state);
    } else if (!handle_describe_address(state.address, &state)) {
        if (block.state != BLOCK_NONE)
            diagnose_block(&block, &state);
        else
            state.detail = diagnose_stray(state.address);
    }
    error_describe(&state);
}

EXPORT size_t dg_leak_check(void)
{
    return leaks_check();
}

EXPORT size_t dg_dangling_check(void)
{
    return holders_list_dangling();
}

static void keep(uintptr_t address, const struct block *host)
{
    if (host->state == BLOCK_LIVE && block_includes(host, address))
        kept_add(host);
}

static struct event event_of(struct frame caller, const char *call)
{
    unsigned depth = (unsigned)settings()->depth;
    return (struct event){depth ? stack_capture(&caller, depth) : STACK_NONE, thread_self(), call};
}

static void annotate(enum dg_request_ request, uintptr_t pool, struct range bytes,
                     struct frame caller)
{
    struct block host;
    heap_peek(bytes.start, &host);
    struct error error = {.address = bytes.start};
    const char *call = request == DG_POOL_FREE_ ? "DG_POOL_FREE" : "DG_POOL_ALLOC";
    bool sound = true;
    if (request == DG_POOL_RESET_)
        pools_reset(pool, event_of(caller, "DG_POOL_RESET"));
    else if (request == DG_POOL_DESTROY_)
        pools_destroy(pool);
    else if (!bytes.start)
        return;
    else if (request == DG_NOT_A_LEAK_)
        keep(bytes.start, &host);
    else if (request == DG_POOL_ALLOC_)
        sound = pools_allocate(pool, bytes, &host, event_of(caller, call), &error);
    else if (request == DG_POOL_FREE_)
        sound = pools_free(pool, bytes.start, &host, event_of(caller, call), &error);
    else if (request == DG_POOL_CREATE_ && bytes.end > bytes.start)
        pools_add_storage(pool, bytes, &host);
    if (sound)
        return;
    error.use = event_at(&caller, call);
    if (failure_wants_report(&error, DG_NONE))
        error_raise(&error);
}

EXPORT void dg_annotate_(unsigned request, uintptr_t pool, uintptr_t address, size_t size)
{
    int saved_errno = errno;
    address = cpu_untag(address);
    struct range bytes = {address, address + min_size(size, UINTPTR_MAX - address)};
    /* Inverted, the pool's name is neither 0 nor a pointer for the leak check to follow. */
    annotate((enum dg_request_)request, pool == UINTPTR_MAX ? pool : ~pool, bytes, CALLER_FRAME());
    errno = saved_errno;
}
