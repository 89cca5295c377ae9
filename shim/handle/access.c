/* What the access macros call. */
#include "handle/failure.h"
#include "handle/fault.h"
#include "handle/table.h"
#include "handle/type.h"

static void *raise_for_access(struct fault *fault, size_t size, const struct origin *origin)
{
    size = max_size(size, fault->error.block.size ? fault->error.block.size : handle_table.largest);
    fault_raise(fault, origin);
    return failure_scratch(size);
}

static NOINLINE void *stale_access(dg_handle h, size_t size, const struct origin *origin)
{
    struct fault fault;
    fault_set_stale(&fault, h);
    return raise_for_access(&fault, size, origin);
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
    struct fault fault;
    fault_set_stale(&fault, h);
    /* If another thread is changing the entry, the word that we took off may not be the one that
     * was added, and h may be a later block's. */
    if (index_of(h) != b || (word && hot_word(b) != word))
        fault_set(&fault, ERROR_STALE_HANDLE, DG_NONE,
                  "it is stale, and another thread is reusing its entry, %lu", b);
    return raise_for_access(&fault, 0, MACRO_ORIGIN(CALL_UNNAMED));
}

static NOINLINE void *out_of_bounds(dg_handle h, size_t index, size_t size,
                                    const struct origin *origin)
{
    struct fault fault;
    fault_set(&fault, ERROR_HEAP_BUFFER_OVERFLOW, h,
              "index %ld is outside the block's %zu elements of %zu bytes", (long)index,
              size_of(h) / max_size(size, 1), size);
    fault.error.address = fault.error.block.address + index * size;
    return raise_for_access(&fault, size, origin);
}

EXPORT void *dg_element_(dg_handle h, size_t index, size_t size, DG_SITE_PARAMETERS_)
{
    if (UNLIKELY(!has_block(state_of(h))))
        return stale_access(h, size, MACRO_ORIGIN(CALL_UNNAMED));
    size_t end = 0;
    if (UNLIKELY(index == SIZE_MAX || __builtin_mul_overflow(index + 1, size, &end) ||
                 end > size_of(h)))
        return out_of_bounds(h, index, size, MACRO_ORIGIN(CALL_UNNAMED));
    return (void *)(address_of(h) + end - size);
}

static NOINLINE void *mismatch(dg_handle h, const struct dg_type_ *wanted,
                               const struct origin *origin)
{
    const struct type *actual = type_of(h);
    struct fault fault;
    if (actual)
        fault_set(&fault, ERROR_TYPE_MISMATCH, h, "it holds %s, not %s", actual->name,
                  wanted->name);
    else
        fault_set(&fault, ERROR_TYPE_MISMATCH, h, "it is too small for the %zu bytes of %s",
                  wanted->size, wanted->name);
    return raise_for_access(&fault, wanted->size, origin);
}

EXPORT void *dg_as_other_(dg_handle h, struct dg_type_ *type, DG_SITE_PARAMETERS_)
{
    const struct origin *origin = MACRO_ORIGIN(CALL_UNNAMED);
    if (!has_block(state_of(h)))
        return stale_access(h, type->size, origin);
    const struct type *actual = type_of(h);
    const struct type *wanted = actual ? type_for(type, origin) : NULL;
    bool usable = actual ? !wanted || wanted->shape == actual->shape : size_of(h) >= type->size;
    return usable ? (void *)address_of(h) : mismatch(h, type, origin);
}
