/* The C allocator, with glibc's answers to odd arguments. */
#include "base/compat.h"
#include "elf/libc_version.h"
#include "intercept/entry.h"
#include "intercept/export.h"
#include "intercept/providers/loading.h"
#include "intercept/signals/signal_stack.h"
#include "quirks/helper_threads.h"
#include "quirks/loader_callocs.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>

/* C23, which glibc's headers may not know yet. */
void free_sized(void *pointer, size_t size);
void free_aligned_sized(void *pointer, size_t alignment, size_t size);

bool entry_may_free_lent(const void *block, enum call call, const struct frame *caller)
{
    enum lent_fate fate = lent_stack_give_up(block, call, caller);
    if (fate == LENT_BY_THIS_THREAD)
        signal_stack_take_back();
    return fate != LENT_BY_ANOTHER;
}

EXPORT void *malloc(size_t size)
{
    if (UNLIKELY(client_is_followed) &&
        range_contains(loader_code, (uintptr_t)__builtin_return_address(0)))
        loading_look_at_unversioned();
    return entry_allocate(size, 0, CALL_MALLOC);
}

/* A size that no allocation can have, if the product is too large. It is negative only if a factor
 * is. */
static size_t product(size_t count, size_t size)
{
    size_t total = 0;
    if (LIKELY(!__builtin_mul_overflow(count, size, &total) && total <= PTRDIFF_MAX))
        return total;
    return max_size(max_size(count, size), PTRDIFF_MAX);
}

EXPORT void *calloc(size_t count, size_t size)
{
    if (loader_calloc_is_for_a_library((uintptr_t)__builtin_return_address(0), size))
        loading_look_at_newest();
    helper_threads_unblock_if_starting();
    return entry_allocate(product(count, size), 0, CALL_CALLOC);
}

EXPORT void free(void *pointer)
{
    if (!pointer)
        helper_threads_unblock_if_starting();
    entry_free(pointer, CALL_FREE, SIZE_UNSTATED, 0);
}

EXPORT void free_sized(void *pointer, size_t size)
{
    entry_free(pointer, CALL_FREE, size, 0);
}

EXPORT void free_aligned_sized(void *pointer, size_t alignment, size_t size)
{
    entry_free(pointer, CALL_FREE, size, alignment);
}

static NOINLINE void *reallocate_lent(void *block, size_t size, const struct frame *caller)
{
    void *moved = or_out_of_memory(heap_allocate(size, 0, CALL_REALLOC, caller));
    if (!moved)
        return NULL;
    memcpy(moved, block, min_size(size, heap_usable_size(block, caller)));
    if (entry_may_free_lent(block, CALL_REALLOC, caller))
        heap_free(block, claim_of(CALL_REALLOC), caller);
    return moved;
}

static ALWAYS_INLINE void *reallocate(void *pointer, size_t size)
{
    if (!pointer)
        return entry_allocate(size, 0, CALL_REALLOC);
    if (size == 0) {
        misuse_odd_size(ERROR_REALLOC_TO_ZERO, cpu_untag((uintptr_t)pointer), 0, CALL_REALLOC,
                        &CALLER_FRAME());
        entry_free(pointer, CALL_REALLOC, SIZE_UNSTATED, 0);
        return NULL;
    }
    init_thread_once();
    if (lent_stack_may_be(pointer) && lent_stack_is(pointer))
        return reallocate_lent(pointer, size, &CALLER_FRAME());
    return or_out_of_memory(heap_reallocate(pointer, size, &CALLER_FRAME()));
}

EXPORT void *realloc(void *pointer, size_t size)
{
    return reallocate(pointer, size);
}

EXPORT void *reallocarray(void *pointer, size_t count, size_t size)
{
    return reallocate(pointer, product(count, size));
}

EXPORT int posix_memalign(void **result, size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *))
        return EINVAL;
    void *block = entry_allocate(size, alignment, CALL_MEMALIGN);
    if (!block)
        return ENOMEM;
    *result = block;
    return 0;
}

static ALWAYS_INLINE void *allocate_rounding_alignment(size_t alignment, size_t size)
{
    if (alignment > SIZE_MAX / 2 + 1) {
        errno = EINVAL;
        return NULL;
    }
    return entry_allocate(size, (size_t)1 << ceil_log2(alignment), CALL_MEMALIGN);
}

EXPORT void *memalign(size_t alignment, size_t size)
{
    return allocate_rounding_alignment(alignment, size);
}

EXPORT void *aligned_alloc(size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment) && libc_is_at_least(38)) {
        errno = EINVAL;
        return NULL;
    }
    return allocate_rounding_alignment(alignment, size);
}

EXPORT void *valloc(size_t size)
{
    return entry_allocate(size, page_size(), CALL_MEMALIGN);
}

EXPORT void *pvalloc(size_t size)
{
    return entry_allocate(size > PTRDIFF_MAX ? size : align_up(size, page_size()), page_size(),
                          CALL_MEMALIGN);
}

EXPORT size_t malloc_usable_size(void *pointer)
{
    return pointer ? heap_usable_size(pointer, &CALLER_FRAME()) : 0;
}

/* Programs call these to get past an interposer, then give the block to free. */
EXPORT_ALIAS(__libc_malloc, malloc);
EXPORT_ALIAS(__libc_calloc, calloc);
EXPORT_ALIAS(__libc_realloc, realloc);
EXPORT_ALIAS(__libc_free, free);
EXPORT_ALIAS(__libc_memalign, memalign);
EXPORT_ALIAS(__libc_valloc, valloc);
EXPORT_ALIAS(__libc_pvalloc, pvalloc);
EXPORT_ALIAS(cfree, free);

/* Every parameter tunes a part of glibc's allocator that ours does not have. */
EXPORT int mallopt(int parameter, int value)
{
    (void)parameter, (void)value;
    return 1;
}

EXPORT int malloc_trim(size_t padding)
{
    (void)padding;
    return heap_trim();
}

/* Large blocks stand for glibc's mmapped chunks, and the rest for its arena. */
static struct mallinfo2 summary(void)
{
    struct heap_stats stats = heap_stats();
    size_t in_use = stats.guarded.live_bytes + stats.unguarded.live_bytes - stats.large.live_bytes;
    size_t arena = max_size(stats.memory, in_use + stats.large.live_bytes) - stats.large.live_bytes;
    return (struct mallinfo2){.arena = arena,
                              .hblks = stats.large.live_blocks,
                              .hblkhd = stats.large.live_bytes,
                              .uordblks = in_use,
                              .fordblks = arena - in_use};
}

EXPORT struct mallinfo2 mallinfo2(void)
{
    return summary();
}

EXPORT struct mallinfo mallinfo(void)
{
    struct mallinfo2 wide = summary();
    return (struct mallinfo){.arena = (int)wide.arena,
                             .hblks = (int)wide.hblks,
                             .hblkhd = (int)wide.hblkhd,
                             .uordblks = (int)wide.uordblks,
                             .fordblks = (int)wide.fordblks};
}

EXPORT void malloc_stats(void)
{
    heap_print_stats();
}
