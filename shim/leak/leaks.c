#include "leak/leaks.h"

#include "base/notice.h"
#include "base/sys.h"
#include "heap/diagnose.h"
#include "heap/fenced/fenced.h"
#include "heap/heap.h"
#include "leak/roots.h"

#include <pthread.h>

/* How many stacks go to the symboliser in one run. */
#define GROUPS_AT_ONCE 512

struct marking {
    struct range_list blocks;
    struct range_list_entry *to_scan;
    enum reach reach; /* what a block becomes when it is reached */
    const struct range_list_entry
        *leader; /* of the leaked structure being marked; it stays direct */
};

static void add_block(const struct block *block, void *context)
{
    range_list_add(context, (struct range_list_entry){.key = block->address,
                                                      .size = block->size,
                                                      .bytes = block->bytes,
                                                      .allocation = block->allocation});
}

/* Any aligned word that points into a block, or just past it, keeps it. */
static void mark_words(struct range words, void *context)
{
    struct marking *marking = context;
    struct range heap = {regions[0].used.start, regions[REGION_COUNT - 1].used.end};
    for (uintptr_t at = align_up(words.start, sizeof at); at + sizeof at <= words.end;
         at += sizeof at) {
        uintptr_t word = *(const uintptr_t *)at;
        struct range_list_entry *block =
            range_contains(heap, word) ? range_list_floor(&marking->blocks, word) : NULL;
        if (block && word - block->key <= block->size && block->reach == REACH_NONE &&
            block != marking->leader) {
            block->reach = marking->reach;
            block->next_to_scan = marking->to_scan;
            marking->to_scan = block;
        }
    }
}

static void mark_block(struct marking *marking, const struct range_list_entry *block)
{
    struct range whole = {(uintptr_t)block->bytes, (uintptr_t)block->bytes + block->size};
    if (block->size < page_size() || region_has(REGION_ALIASED, block->key)) {
        if (whole.start % page_size() != 0 || sys_readable(whole.start))
            mark_words(whole, marking);
        return;
    }
    /* The program may have protected some pages, as the guard of a stack. */
    for (uintptr_t at = whole.start; at < whole.end; at = align_up(at + 1, page_size()))
        if (sys_readable(at))
            mark_words((struct range){at, min_size(align_up(at + 1, page_size()), whole.end)},
                       marking);
}

static void mark_onwards(struct marking *marking)
{
    while (marking->to_scan) {
        const struct range_list_entry *block = marking->to_scan;
        marking->to_scan = block->next_to_scan;
        mark_block(marking, block);
    }
}

/* Afterwards one block of each leaked structure, rings included, is left with REACH_NONE. */
static void mark_indirect(struct marking *marking)
{
    marking->reach = REACH_INDIRECT;
    for (size_t i = 0; i < marking->blocks.count; i++) {
        marking->leader = &marking->blocks.entries[i];
        if (marking->leader->reach == REACH_NONE) {
            mark_block(marking, marking->leader);
            mark_onwards(marking);
        }
    }
}

/* Returns why not, or NULL. */
static const char *mark(struct marking *marking, struct stopped_thread *self)
{
    if (!threads_stop(self))
        return "a thread would not stop, or /proc is not mounted";
    arenas_visit(add_block, &marking->blocks);
    fenced_visit(add_block, &marking->blocks);
    unguarded_visit(add_block, &marking->blocks);
    if (marking->blocks.is_incomplete)
        return "there is not enough memory";
    range_list_sort(&marking->blocks);
    marking->reach = REACH_ROOTED;
    if (!roots_visit(self, range_list_memory(&marking->blocks), mark_words, marking))
        return "the process's mappings cannot be read";
    mark_onwards(marking);
    mark_indirect(marking);
    return NULL;
}

/* In a group, bytes is the address of one block and size is the total. */
static struct range_list group(struct range_list *blocks)
{
    size_t leaked = 0;
    for (size_t i = 0; i < blocks->count; i++) {
        struct range_list_entry block = blocks->entries[i];
        if (block.reach == REACH_ROOTED)
            continue;
        block.bytes = (const char *)block.key;
        block.key = (uint64_t)block.allocation.stack << 1 | (block.reach == REACH_INDIRECT);
        blocks->entries[leaked++] = block;
    }
    blocks->count = leaked;
    range_list_sort(blocks);

    struct range_list groups = {0};
    for (size_t first = 0, end = 0; first < leaked; first = end) {
        struct range_list_entry total = blocks->entries[first];
        for (end = first + 1; end < leaked && blocks->entries[end].key == total.key; end++)
            total.size += blocks->entries[end].size;
        /* Direct leaks first, and the largest of each first. */
        total.key = (uint64_t)(total.reach == REACH_INDIRECT) << 63 | (INT64_MAX - total.size);
        total.blocks = end - first;
        range_list_add(&groups, total);
    }
    range_list_sort(&groups);
    return groups;
}

static void name_frames(const struct range_list *groups, size_t first)
{
    stack_id stacks[GROUPS_AT_ONCE];
    size_t count = min_size(groups->count - first, GROUPS_AT_ONCE);
    for (size_t i = 0; i < count; i++)
        stacks[i] = groups->entries[first + i].allocation.stack;
    error_prepare_stacks(stacks, count);
}

static size_t report(const struct range_list *groups)
{
    size_t reported = 0;
    for (size_t i = 0; i < groups->count; i++) {
        if (i % GROUPS_AT_ONCE == 0)
            name_frames(groups, i);
        const struct range_list_entry *total = &groups->entries[i];
        struct deed allocation = total->allocation;
        struct error error = {
            .kind = ERROR_MEMORY_LEAK,
            .address = (uintptr_t)total->bytes,
            .allocation = {allocation.stack, allocation.thread, call_name(allocation.call)},
            .leaked_blocks = total->blocks,
            .leaked_bytes = total->size,
            .indirect = total->reach == REACH_INDIRECT};
        if (error_report(&error) != VERDICT_SUPPRESSED)
            reported += total->blocks;
    }
    return reported;
}

static NOINLINE size_t check_above_this_frame(void)
{
    struct stopped_thread self = {.sp = CALLER_FRAME().sp,
                                  .descriptor = (uintptr_t)pthread_self(),
                                  .tid = (pid_t)SYS(gettid)};
    struct marking marking = {0};
    heap_start_thread();
    heap_lock_all();
    views_lock();
    const char *obstacle = mark(&marking, &self);
    threads_resume();
    views_unlock();
    heap_unlock_all();

    size_t reported = 0;
    if (obstacle) {
        warn("leaks were not checked: %s", obstacle);
    } else {
        struct range_list groups = group(&marking.blocks);
        reported = report(&groups);
        range_list_release(&groups);
    }
    range_list_release(&marking.blocks);
    return reported;
}

size_t leaks_check(void)
{
    if (thread_is_in_heap()) {
        warn("leaks were not checked: a signal handler interrupted malloc or free");
        return 0;
    }
    /* Spills the callers' registers into this frame, which the barrier keeps in place. */
    __builtin_unwind_init();
    size_t reported = check_above_this_frame();
    __asm__ volatile("" ::: "memory");
    return reported;
}
