#include "intercept/providers/own_malloc.h"

#include "base/notice.h"
#include "heap/heap.h"

#include <stdlib.h>

/* A wrapper may add a header and a trailer. More than this is a pool. */
#define MOST_ADDED KIB

static bool is_judged_at_exit;

static void judge_by_calling(void)
{
    void *volatile block = malloc(1);
    if (heap_room((uintptr_t)block) > MOST_ADDED)
        warn("this program has its own malloc, so its heap is not being checked; build it to use "
             "the system's allocator");
    free(block);
}

void own_malloc_check(void)
{
    if (providers_malloc_is_ours())
        return;
    /* Wrappers count calls, so ours waits until the counting is over. */
    is_judged_at_exit = providers_malloc_seems_a_wrapper();
    if (!is_judged_at_exit)
        judge_by_calling();
}

__attribute__((destructor)) static void check_at_exit(void)
{
    if (is_judged_at_exit)
        judge_by_calling();
}
