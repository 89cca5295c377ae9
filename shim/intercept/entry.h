/* What the C and C++ entry points share. Inline, so that the caller's frame is the program's. */
#ifndef DANGLE_INTERCEPT_ENTRY_H
#define DANGLE_INTERCEPT_ENTRY_H

#include "heap/heap.h"
#include "intercept/signals/lent_stacks.h"

void *entry_allocate_slowly(size_t size, size_t alignment, enum call call, struct frame caller);

bool entry_may_free_lent(const void *block, enum call call, const struct frame *caller);

/* Sets errno on failure. */
static ALWAYS_INLINE void *entry_allocate(size_t size, size_t alignment, enum call call)
{
    void *block = alignment <= MIN_ALIGNMENT ? heap_allocate_quickly(size, call) : NULL;
    if (LIKELY(block))
        return call == CALL_CALLOC ? memset(block, 0, size) : block;
    return entry_allocate_slowly(size, alignment, call, CALLER_FRAME());
}

static ALWAYS_INLINE void entry_free(void *pointer, enum call call, size_t size, size_t alignment)
{
    if (!pointer || (!alignment && heap_free_quickly(pointer, call, size)))
        return;
    if (!lent_stack_may_be(pointer) || entry_may_free_lent(pointer, call, &CALLER_FRAME()))
        heap_free(pointer, &(struct claim){call, size, alignment}, &CALLER_FRAME());
}

#endif
