/* What the C and C++ entry points share. Inline, so that the caller's frame is the program's. */
#ifndef DANGLE_INTERCEPT_ENTRY_H
#define DANGLE_INTERCEPT_ENTRY_H

#include "heap/heap.h"
#include "intercept/client.h"
#include "intercept/init.h"
#include "intercept/signals/lent_stacks.h"

#include <errno.h>

bool entry_may_free_lent(const void *block, enum call call, const struct frame *caller);

static ALWAYS_INLINE void *or_out_of_memory(void *block)
{
    if (UNLIKELY(!block))
        errno = ENOMEM;
    return UNLIKELY(client_is_followed) ? client_hand_over(block) : block;
}

/* Sets errno on failure. */
static ALWAYS_INLINE void *entry_allocate(size_t size, size_t alignment, enum call call)
{
    init_thread_once();
    return or_out_of_memory(heap_allocate(size, alignment, call, &CALLER_FRAME()));
}

static ALWAYS_INLINE void entry_free(void *pointer, enum call call, size_t size, size_t alignment)
{
    if (!pointer)
        return;
    if (!lent_stack_may_be(pointer) || entry_may_free_lent(pointer, call, &CALLER_FRAME()))
        heap_free(pointer, (struct claim){size, (uint32_t)alignment, call}, &CALLER_FRAME());
}

#endif
