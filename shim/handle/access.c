/* What the access macros call. */
#include "handle/failure.h"
#include "handle/fault.h"
#include "handle/table.h"
#include "handle/type.h"

/* What the last check that this thread failed has to report. */
static __thread struct miss {
    dg_handle h;
    const struct dg_type_ *wanted; /* if the type was wrong */
    entry_index b;
    uint64_t hot_word; /* that was taken off the sum to get h back, or 0 */
} miss;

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

EXPORT void dg_note_miss_(uint64_t sum, uint64_t b)
{
    /* An entry in use turns a stale handle negative. A free one adds nothing to it. */
    uint64_t word = (int64_t)sum < 0 ? hot_word(b) : 0;
    miss = (struct miss){.h = {sum - word}, .b = (entry_index)b, .hot_word = word};
}

/* If another thread is changing the entry, the word that we took off may not be the one that was
 * added, and h may be a later block's. */
static bool is_uncertain(struct miss noted)
{
    return index_of(noted.h) != noted.b || (noted.hot_word && noted.hot_word != hot_word(noted.b));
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

static void set_mismatch(struct fault *fault, dg_handle h, const struct dg_type_ *wanted)
{
    const struct type *actual = type_of(h);
    if (actual)
        fault_set(fault, ERROR_TYPE_MISMATCH, h, "it holds %s, not %s", actual->name, wanted->name);
    else
        fault_set(fault, ERROR_TYPE_MISMATCH, h, "it is too small for the %zu bytes of %s",
                  wanted->size, wanted->name);
}

EXPORT void *dg_report_miss_(DG_SITE_PARAMETERS_)
{
    struct miss noted = miss;
    struct fault fault;
    if (noted.wanted && has_block(state_of(noted.h)))
        set_mismatch(&fault, noted.h, noted.wanted);
    else
        fault_set_stale(&fault, noted.h);
    if (is_uncertain(noted))
        fault_set(&fault, ERROR_STALE_HANDLE, DG_NONE,
                  "it is stale, and another thread is reusing its entry, %u", noted.b);
    return raise_for_access(&fault, noted.wanted ? noted.wanted->size : 0,
                            MACRO_ORIGIN(CALL_UNNAMED));
}

static bool is_usable_as(dg_handle h, struct dg_type_ *type, const struct origin *origin)
{
    const struct type *actual = type_of(h);
    if (!actual)
        return size_of(h) >= type->size;
    const struct type *wanted = type_for(type, origin);
    return !wanted || wanted->shape == actual->shape;
}

EXPORT void *dg_try_other_(dg_handle h, struct dg_type_ *type)
{
    if (has_block(state_of(h)) && is_usable_as(h, type, ORIGIN(CALL_UNNAMED)))
        return (void *)address_of(h);
    miss = (struct miss){.h = h, .wanted = type, .b = index_of(h)};
    return NULL;
}
