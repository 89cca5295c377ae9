/* What the access macros call. */
#include "api/handle/fault.h"
#include "api/handle/table.h"

static NOINLINE void *stale_access(dg_handle h, size_t size, const struct origin *origin)
{
    struct api_fault fault;
    fault_set_stale(&fault, h);
    return fault_raise_for_access(&fault, size, origin);
}

static uint64_t hot_word(uint64_t b)
{
    return b < table_count() ? handle_table.hot[b] : 0;
}

EXPORT void *dg_ptr_failed_(uint64_t sum, uint64_t b, DG_SITE_PARAMETERS_)
{
    /* An entry in use turns a stale handle negative. A free one adds nothing to it. */
    uint64_t word = (int64_t)sum < 0 ? hot_word(b) : 0;
    dg_handle h = {sum - word};
    struct api_fault fault;
    fault_set_stale(&fault, h);
    /* If another thread is changing the entry, the word that we took off may not be the one that
     * was added, and h may be a later block's. */
    if (index_of(h) != b || (word && hot_word(b) != word))
        fault_set(&fault, ERROR_STALE_HANDLE, DG_NONE,
                  "it is stale, and another thread is reusing its entry, %lu", b);
    return fault_raise_for_access(&fault, 0, MACRO_ORIGIN(API_UNNAMED));
}

static NOINLINE void *out_of_bounds(dg_handle h, size_t index, size_t size,
                                    const struct origin *origin)
{
    struct api_fault fault;
    fault_set(&fault, ERROR_HEAP_BUFFER_OVERFLOW, h,
              "index %ld is outside the block's %zu elements of %zu bytes", (long)index,
              size_of(h) / max_size(size, 1), size);
    fault.error.address = fault.error.block.address + index * size;
    return fault_raise_for_access(&fault, size, origin);
}

EXPORT void *dg_element_(dg_handle h, size_t index, size_t size, DG_SITE_PARAMETERS_)
{
    if (UNLIKELY(!has_block(state_of(h))))
        return stale_access(h, size, MACRO_ORIGIN(API_UNNAMED));
    size_t end = 0;
    if (UNLIKELY(index == SIZE_MAX || __builtin_mul_overflow(index + 1, size, &end) ||
                 end > size_of(h)))
        return out_of_bounds(h, index, size, MACRO_ORIGIN(API_UNNAMED));
    return (void *)(address_of(h) + end - size);
}
