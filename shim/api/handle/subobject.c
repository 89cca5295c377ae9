#include "api/handle/subobject.h"

#include "api/handle/address_index.h"
#include "api/handle/fault.h"
#include "base/meta.h"
#include "base/notice.h"
#include "base/wordmap.h"

/* A code below this is the offset itself. The rest number the other offsets that have been seen. */
#define FIRST_NUMBERED 0x8000U
#define NUMBERED_COUNT (DG_UNKNOWN_OFFSET_ - FIRST_NUMBERED)

static struct wordmap codes;
static ptrdiff_t *numbered;

static uint64_t code_for(ptrdiff_t offset)
{
    if ((size_t)offset < FIRST_NUMBERED)
        return (uint64_t)offset;
    table_lock();
    uint64_t code = wordmap_get(&codes, (uint64_t)offset);
    if (!numbered)
        numbered = meta_alloc(NUMBERED_COUNT * sizeof *numbered);
    size_t count = codes.used;
    if (!code && numbered && count < NUMBERED_COUNT &&
        wordmap_set(&codes, (uint64_t)offset, FIRST_NUMBERED + count)) {
        numbered[count] = offset;
        code = FIRST_NUMBERED + count;
    }
    table_unlock();
    return code;
}

static ptrdiff_t offset_of(dg_handle h)
{
    unsigned code = h.bits & SUBOBJECT_BIT ? tag_of(h) : 0;
    if (code < FIRST_NUMBERED)
        return code;
    return numbered && code != DG_UNKNOWN_OFFSET_ ? numbered[code - FIRST_NUMBERED] : 0;
}

EXPORT dg_handle dg_whole_(dg_handle h)
{
    return whole_of(h);
}

EXPORT dg_handle dg_shift_(dg_handle h, ptrdiff_t distance)
{
    ptrdiff_t offset = offset_of(h) + distance;
    if (!h.bits || ((h.bits & SUBOBJECT_BIT) && tag_of(h) == DG_UNKNOWN_OFFSET_))
        return h;
    if (offset == 0)
        return whole_of(h);
    uint64_t code = code_for(offset);
    if (code)
        return (dg_handle){(h.bits & ~SUBOBJECT_CODE_MASK) | SUBOBJECT_BIT | code << TAG_SHIFT};
    WARN_ONCE("handles point at over %u different offsets beyond 32 KiB; further ones are none",
              NUMBERED_COUNT);
    return DG_NONE;
}

EXPORT void *dg_subobject_(dg_handle h, DG_SITE_PARAMETERS_)
{
    dg_handle whole = whole_of(h);
    if (LIKELY(has_block(state_of(whole))))
        return (char *)address_of(whole) + offset_of(h);
    struct api_fault fault;
    fault_set_stale(&fault, whole);
    return fault_raise_for_access(&fault, 0, MACRO_ORIGIN(API_UNNAMED));
}

EXPORT dg_handle dg_handle_at_(const volatile void *object)
{
    uintptr_t address = cpu_untag((uintptr_t)object);
    table_lock();
    dg_handle h = handle_around(address, 1, STATICS_LEFT_OUT);
    if (!h.bits)
        h = handle_around(address, 1, STATICS_TOO);
    ptrdiff_t offset = h.bits ? (ptrdiff_t)(address - address_of(h)) : 0;
    table_unlock();
    return dg_shift_(h, offset);
}
