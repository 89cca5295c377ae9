/* The part of <dangle.h> that asks about malloc blocks. */
#include "handle/describe.h"
#include "handle/failure.h"
#include "heap/diagnose.h"
#include "heap/heap.h"
#include "leak/leaks.h"

#include <dangle.h>

/* A key is 0 for memory that is not ours, or one of these. */
#define KEY_WITH_COUNTER ((uint64_t)1 << 32)
#define KEY_BORN_DEAD ((uint64_t)2 << 32)

/* For a block whose size is forgotten. */
#define LEAST_SCRATCH (64 * KIB)

EXPORT dg_ref dg_ref_of(const volatile void *p)
{
    struct block block;
    diagnose_quickly((uintptr_t)p, &block);
    uint64_t key = block_is_dead_at(&block, (uintptr_t)p) ? KEY_BORN_DEAD : 0;
    if (block.state == BLOCK_LIVE && block_includes(&block, (uintptr_t)p))
        key = KEY_WITH_COUNTER | block.counter;
    return (dg_ref){(void *)p, key};
}

EXPORT bool dg_ref_alive(dg_ref r)
{
    if (r.key == 0)
        return true;
    struct block block;
    heap_find((uintptr_t)r.address, &block);
    return block.state == BLOCK_LIVE && r.key == (KEY_WITH_COUNTER | block.counter);
}

static void *fail(struct error *error, const struct frame *caller, DG_SITE_PARAMETERS_)
{
    error->use = event_at(caller, NULL);
    error->expression = expression;
    error->file = file;
    error->line = line;
    return failure_raise(error, max_size(error->block.size, LEAST_SCRATCH));
}

/* An unguarded slot remembers only its latest block, so all that we have is the counters. */
static void describe_earlier_owner(dg_ref r, struct error *error)
{
    struct block now;
    heap_find((uintptr_t)r.address, &now);
    *error = (struct error){
        .kind = ERROR_HEAP_USE_AFTER_FREE, .address = (uintptr_t)r.address, .block.freed = true};
    if (now.state != BLOCK_LIVE && now.state != BLOCK_FREED)
        return;
    error->detail = "its memory has since been given to another block";
    error->block.counted = r.key != KEY_BORN_DEAD;
    error->block.b = now.b;
    error->block.counter = (uint32_t)r.key;
    error->block.guard_counter = now.counter + (now.state == BLOCK_FREED);
}

EXPORT void *dg_ref_check_(dg_ref r, DG_SITE_PARAMETERS_)
{
    if (LIKELY(dg_ref_alive(r)))
        return r.address;
    struct error error = {0};
    if (!diagnose_dangling((uintptr_t)r.address, &error) ||
        (error.block.counted && r.key != KEY_BORN_DEAD && error.block.counter != (uint32_t)r.key))
        describe_earlier_owner(r, &error);
    return fail(&error, &CALLER_FRAME(), expression, file, line);
}

EXPORT void *dg_check_(const volatile void *p, DG_SITE_PARAMETERS_)
{
    struct block block;
    heap_find((uintptr_t)p, &block);
    if (LIKELY(!block_is_dead_at(&block, (uintptr_t)p)))
        return (void *)p;
    struct error error = {0};
    return diagnose_dangling((uintptr_t)p, &error)
               ? fail(&error, &CALLER_FRAME(), expression, file, line)
               : (void *)p;
}

EXPORT void dg_describe(const volatile void *p)
{
    struct error state = {.address = (uintptr_t)p};
    struct block block;
    diagnose_address(state.address, &block);
    if (!handle_describe_address(state.address, &state)) {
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
