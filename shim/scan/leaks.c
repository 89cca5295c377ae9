#include "scan/leaks.h"

#include "base/sys.h"
#include "heap/heap.h"
#include "report/sink.h"
#include "report/unchecked.h"
#include "scan/search.h"
#include "stop/stop.h"

/* A stack of our own, so that no address stays on the program's to hide a leak from the next check.
 */
#define STACK_SIZE (128 * KIB)

struct check {
    const struct entry_point *caller;
    struct range stack;
    size_t lost_blocks;
};

static bool is_worth_reporting(const struct range_list_entry *block)
{
    /* What libc allocates for us has no stack. */
    return block->reach == REACH_ROOTED
               ? sink()->lists_reachable && block->allocation.stack != STACK_NONE
               : block->reach != REACH_LIBC;
}

/* Leaves one entry for each stack and reach, smallest first. bytes is the address of one block. */
static void merge_into_groups(struct range_list *list)
{
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        struct range_list_entry block = list->entries[i];
        block.bytes = (const char *)block.key;
        block.key = (uint64_t)block.allocation.stack << 32 | block.reach;
        block.blocks = 1;
        if (is_worth_reporting(&block))
            list->entries[kept++] = block;
    }
    list->count = kept;
    range_list_sort(list);

    size_t groups = 0;
    for (size_t first = 0, end = 0; first < kept; first = end) {
        struct range_list_entry total = list->entries[first];
        for (end = first + 1; end < kept && list->entries[end].key == total.key; end++) {
            total.size += list->entries[end].size;
            total.indirect_bytes += list->entries[end].indirect_bytes;
            total.blocks++;
        }
        total.key = total.size + total.indirect_bytes;
        list->entries[groups++] = total;
    }
    list->count = groups;
    range_list_sort(list);
}

static struct leak_group group_of(const struct range_list_entry *total)
{
    static const enum leak_kind kinds[] = {[REACH_NONE] = LEAK_DEFINITE,
                                           [REACH_INDIRECT] = LEAK_INDIRECT,
                                           [REACH_POSSIBLE] = LEAK_POSSIBLE,
                                           [REACH_ROOTED] = LEAK_REACHABLE};
    struct heap_event allocation = total->allocation;
    return (struct leak_group){
        .kind = kinds[total->reach],
        .allocation = {allocation.stack, allocation.thread,
                       total->pool_call ? total->pool_call : call_name(allocation.call)},
        .address = (uintptr_t)total->bytes,
        .blocks = total->blocks,
        .bytes = total->size,
        .indirect_bytes = total->indirect_bytes};
}

/* The groups take the place of the entries, so that no more memory is needed. */
static size_t report(struct range_list *list)
{
    _Static_assert(sizeof(struct leak_group) <= sizeof *list->entries, "a group fits in an entry");
    merge_into_groups(list);
    struct leak_group *groups = (struct leak_group *)list->entries;
    for (size_t i = 0; i < list->count; i++) {
        struct leak_group group = group_of(&list->entries[i]);
        memcpy(&groups[i], &group, sizeof group);
    }
    return error_report_leaks(groups, list->count);
}

static void run_check(void *argument)
{
    struct check *check = argument;
    struct range_list blocks = {0};
    bool with_pools = pools_lock();
    heap_lock_all();
    const char *obstacle = threads_stop(SLEEPERS_STOP)
                               ? search_heap(check->caller, check->stack, with_pools, &blocks)
                               : "a thread would not stop";
    threads_resume();
    heap_unlock_all();
    if (with_pools)
        pools_unlock();
    if (obstacle)
        unchecked_note("leaks", obstacle);
    else
        check->lost_blocks = report(&blocks);
    range_list_release(&blocks);
}

size_t leaks_check_from(const struct entry_point *caller)
{
    if (heap_is_interrupted()) {
        unchecked_note("leaks", "a signal handler interrupted malloc or free");
        return 0;
    }
    heap_start_thread();
    char *stack = memory_map(STACK_SIZE);
    if (!stack) {
        unchecked_note("leaks", "there is not enough memory");
        return 0;
    }
    struct check check = {caller, {(uintptr_t)stack, (uintptr_t)stack + STACK_SIZE}, 0};
    signal_mask mask = sys_block_signals();
    cpu_call_on_stack(run_check, &check, stack + STACK_SIZE);
    sys_restore_signals(mask);
    memory_unmap((uintptr_t)stack, STACK_SIZE);
    return check.lost_blocks;
}

NOINLINE size_t leaks_check(void)
{
    struct entry_point caller;
    NOTE_ENTRY_POINT(&caller);
    return leaks_check_from(&caller);
}
