#include "stack/readable.h"

#include "base/sys.h"
#include "quirks/thread_descriptor.h"

#include <pthread.h>

/* A stack pointer further than this below the known part belongs to some other stack. */
#define LONGEST_STRIDE (64 * MIB)

/* The part of the thread's own stack that has been seen. It stays mapped while the thread lives,
 * which cannot be said of coroutine and signal stacks. */
static __thread struct range own_stack;

/* An unreadable page under the stack, so that a stack below it is not probed for again. */
static __thread uintptr_t gap;

static void extend_down_to(uintptr_t sp)
{
    uintptr_t bottom = align_down(sp, page_size());
    for (uintptr_t page = bottom; page < own_stack.start; page += page_size()) {
        if (!sys_readable(page)) {
            gap = page;
            return;
        }
    }
    own_stack.start = bottom;
}

struct range readable_stack(uintptr_t sp)
{
    if (LIKELY(range_contains(own_stack, sp)))
        return own_stack;
    if (own_stack.end == 0) {
        uintptr_t top_page = align_down(thread_stack_top(), page_size());
        own_stack = (struct range){top_page, top_page + page_size()};
    }
    if (sp > gap && own_stack.start - sp < LONGEST_STRIDE)
        extend_down_to(sp);
    return range_contains(own_stack, sp) ? own_stack : (struct range){0};
}

struct range readable_own_stack(void)
{
    return own_stack;
}

bool readable_probe(struct range *window, uintptr_t address)
{
    if (range_contains(own_stack, address)) {
        *window = own_stack;
        return true;
    }
    if (!sys_readable(address))
        return false;
    uintptr_t page = align_down(address, page_size());
    *window = (struct range){page, page + page_size()};
    return true;
}
