#include "heap/fenced/fenced.h"

#include "base/meta.h"
#include "base/sys.h"
#include "heap/pattern.h"
#include "pages/limits.h"
#include "pages/region.h"
#include "pages/revoke.h"

#include <errno.h>

struct large {
    struct extent extent;
    LIST_ENTRY(large) all;
    bool is_husk;   /* freed, but still mapped because a hole would have cost a mapping */
    bool was_moved; /* so the kernel does not merge it with its neighbours */
    size_t size;
    uint64_t b;
    struct deed allocation;
};

struct lock fenced_lock;

static struct directory directory;
static LIST_HEAD(, large) all_large;
static struct history_writer history;
static struct usage usage;

static struct large *at(uintptr_t address)
{
    return (struct large *)directory_find(&directory, address);
}

static size_t length_of(struct range range)
{
    return range.end - range.start;
}

/* How many mappings the process has more with this block than without. */
static long mappings_of(const struct large *large)
{
    if (large->was_moved)
        return 1;
    const struct large *before = at(large->extent.range.start - 1);
    const struct large *after = at(large->extent.range.end);
    return 1 - (before && !before->was_moved) - (after && !after->was_moved);
}

static void describe(const struct large *large, struct block *block)
{
    uintptr_t address = large->extent.range.start;
    *block = (struct block){.state = BLOCK_LIVE,
                            .guarded = true,
                            .address = address,
                            .bytes = (char *)address,
                            .size = large->size,
                            .slack = length_of(large->extent.range) - large->size,
                            .b = large->b,
                            .allocation = large->allocation};
}

static void forget(struct large *large)
{
    limits_account(-mappings_of(large), 0);
    directory_remove(&directory, &large->extent);
    meta_free(large, sizeof *large);
}

/* PROT_NONE is for pages that are about to be moved there. */
static bool claim(size_t length, size_t alignment, int protection, uintptr_t *address)
{
    alignment = max_size(alignment, page_size());
    return region_claim(REGION_FENCED, length, alignment, protection, address) == 0 ||
           (protection == PROT_NONE && region_claim_unmapped(REGION_FENCED, length, address) == 0);
}

/* Claims and registers the pages, but does not count the block. */
static struct large *create(size_t size, size_t alignment, int protection)
{
    size_t length = align_up(size + 1, page_size());
    uintptr_t address = 0;
    struct large *large = meta_alloc(sizeof *large);
    directory.granule_shift = floor_log2(page_size());
    if (large && claim(length, alignment, protection, &address)) {
        *large = (struct large){.extent.range = {address, address + length},
                                .was_moved = protection == PROT_NONE,
                                .size = size};
        if (directory_add(&directory, &large->extent)) {
            limits_account(mappings_of(large), 0);
            return large;
        }
        memory_unmap(address, length);
    }
    meta_free(large, sizeof *large);
    return NULL;
}

static void bring_to_life(struct large *large, struct block *block)
{
    large->b = block_number_slots(1);
    large->allocation = block->allocation;
    LIST_INSERT_HEAD(&all_large, large, all);
    usage = usage_sum(usage, (struct usage){1, 1, large->size});
    stats_add_memory((ptrdiff_t)length_of(large->extent.range));
    describe(large, block);
}

bool fenced_allocate(size_t alignment, struct block *block)
{
    lock_acquire(&fenced_lock);
    struct large *large = create(block->size, alignment, PROT_READ | PROT_WRITE);
    if (large)
        bring_to_life(large, block);
    lock_release(&fenced_lock);
    return large != NULL;
}

static struct large *find(uintptr_t address, struct block *block)
{
    struct large *large = at(address);
    if (large && !large->is_husk) {
        describe(large, block);
        return large;
    }
    *block = (struct block){.state = BLOCK_FORGOTTEN, .guarded = true};
    return NULL;
}

void fenced_find(uintptr_t address, struct block *block)
{
    lock_acquire(&fenced_lock);
    find(address, block);
    lock_release(&fenced_lock);
}

void fenced_peek(uintptr_t address, struct block *block)
{
    find(address, block);
}

static void record_death(struct large *large, const struct disposal *disposal, struct block *block)
{
    block->free = disposal->deed;
    block->freed_at = sys_microseconds();
    history_add(&history, disposal->log, block);
    LIST_REMOVE(large, all);
    large->is_husk = true;
    usage.live_blocks--;
    usage.live_bytes -= large->size;
    stats_add_memory(-(ptrdiff_t)length_of(large->extent.range));
}

/* Unmaps a husk with the husks next to it, or failing that makes it trap where it lies. */
static void dispose_of(struct large *husk)
{
    struct range own = husk->extent.range;
    struct range hole = own;
    const struct large *before = NULL;
    const struct large *after = NULL;
    bool roomy = limits_have_mappings(1);
    while ((before = at(hole.start - 1)) && before->is_husk && roomy)
        hole.start = before->extent.range.start;
    while ((after = at(hole.end)) && after->is_husk && roomy)
        hole.end = after->extent.range.end;

    error_number error = ENOMEM;
    if (roomy || mappings_of(husk) >= 0)
        error = memory_unmap(hole.start, length_of(hole));
    if (!error) {
        for (struct large *large; hole.start < hole.end && (large = at(hole.start));) {
            hole.start = large->extent.range.end;
            forget(large);
        }
    } else if (revoke_back_end() == REVOKE_UFFD || revoke_back_end() == REVOKE_MPROTECT ||
               revoke_pages(REVOKE_GUARD, own.start, length_of(own)) != 0) {
        memory_advise(own.start, length_of(own), MADV_DONTNEED);
        stats_count_unrevoked();
        if (limits_admit_mappings(1))
            limits_blame(error);
    }
}

bool fenced_free(uintptr_t address, struct disposal *disposal, struct block *block)
{
    lock_acquire(&fenced_lock);
    struct large *large = find(address, block);
    bool is_valid = large && block->address == address;
    if (is_valid) {
        /* The program may have protected the last page, as glibc lets it. */
        disposal->canary_damage =
            sys_readable(address + block->size) ? canary_damage(block) : PATTERN_INTACT;
        record_death(large, disposal, block);
        dispose_of(large);
    }
    lock_release(&fenced_lock);
    return is_valid;
}

bool fenced_move(uintptr_t address, const struct disposal *disposal, struct block *moved)
{
    struct block old;
    lock_acquire(&fenced_lock);
    struct large *source = find(address, &old);
    struct large *target =
        source && limits_have_mappings(2) ? create(moved->size, 0, PROT_NONE) : NULL;
    bool done = false;
    if (target) {
        struct range pages = target->extent.range;
        done = memory_move(address, old.size + old.slack, pages.start, length_of(pages)) == 0;
        if (done) {
            record_death(source, disposal, &old);
            forget(source);
            bring_to_life(target, moved);
        } else {
            memory_unmap(pages.start, length_of(pages));
            forget(target);
        }
    }
    lock_release(&fenced_lock);
    return done;
}

void fenced_visit(block_visitor *visit, void *context)
{
    const struct large *large = NULL;
    struct block block;
    LIST_FOREACH (large, &all_large, all) {
        describe(large, &block);
        visit(&block, context);
    }
}

struct usage fenced_usage(void)
{
    return usage;
}
