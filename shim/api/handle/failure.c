#include "api/handle/failure.h"

#include "api/handle/table.h"
#include "api/handle/unload.h"
#include "base/notice.h"
#include "report/conclusion.h"
#include "scan/holds_roots.h"

#include <errno.h>
#include <signal.h>

#define SMALLEST_SCRATCH_LOG2 20
#define SCRATCH_SIZES (47 - SMALLEST_SCRATCH_LOG2)

struct callback {
    dg_error_callback *function;
    void *context;
};

/* Under the table lock. */
static struct callback installed HOLDS_ROOTS;

/* One region for each power of two, kept for good because the program may hold on to it. */
static _Atomic uintptr_t scratch[SCRATCH_SIZES];

EXPORT void dg_on_error(dg_error_callback *callback, void *context)
{
    unload_watch((uintptr_t)callback);
    table_lock();
    installed = (struct callback){callback, context};
    table_unlock();
}

void failure_forget_library(struct range library)
{
    table_lock();
    if (range_contains(library, (uintptr_t)installed.function))
        installed = (struct callback){0};
    table_unlock();
}

bool failure_wants_report(const struct error *error, dg_handle h)
{
    table_lock();
    struct callback callback = installed;
    table_unlock();
    const dg_error shown = {.kind = error_kind_name(error->kind),
                            .detail = error->detail,
                            .expression = error->expression,
                            .file = error->file,
                            .line = error->line,
                            .handle = h,
                            .counter = error->block.counter,
                            .guard_counter = error->block.guard_counter,
                            .address = (const void *)error->block.address,
                            .size = error->block.size};
    int saved_errno = errno;
    bool wanted = !callback.function || callback.function(&shown, callback.context) != DG_CONTINUE;
    errno = saved_errno;
    return wanted;
}

void *failure_raise(const struct error *error, size_t size)
{
    if (failure_wants_report(error, DG_NONE))
        error_raise(error);
    return failure_scratch(size);
}

static size_t scratch_size(size_t index)
{
    return (size_t)1 << (SMALLEST_SCRATCH_LOG2 + index);
}

/* A page on each side makes an access that strays further trap. */
static uintptr_t map_scratch(size_t index)
{
    size_t whole = scratch_size(index) + 2 * page_size();
    uintptr_t start = (uintptr_t)memory_reserve(whole, PROT_NONE);
    if (!start)
        return 0;
    uintptr_t region = start + page_size();
    uintptr_t other = 0;
    if (memory_protect(region, scratch_size(index), PROT_READ | PROT_WRITE) == 0 &&
        atomic_compare_exchange_strong(&scratch[index], &other, region))
        return region;
    memory_unmap(start, whole);
    return other;
}

void *failure_scratch(size_t size)
{
    size_t index = ceil_log2(max_size(size, scratch_size(0))) - SMALLEST_SCRATCH_LOG2;
    uintptr_t region = 0;
    if (index < SCRATCH_SIZES)
        region = scratch[index] ? scratch[index] : map_scratch(index);
    if (!region) {
        warn("cannot go on: there is no room for %zu bytes of scratch memory", size);
        conclusion_die(SIGABRT);
    }
    /* A pointer that an earlier access left here could lead to a live block. */
    memory_discard(region, scratch_size(index));
    return (void *)region;
}

bool failure_is_scratch(uintptr_t address)
{
    for (size_t index = 0; index < SCRATCH_SIZES; index++) {
        uintptr_t region = scratch[index];
        if (region && address - region < scratch_size(index))
            return true;
    }
    return false;
}
