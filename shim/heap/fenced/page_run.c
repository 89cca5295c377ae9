#include "heap/fenced/page_run.h"

#include "base/meta.h"
#include "base/settings.h"
#include "heap/fenced/free_list.h"
#include "heap/usage.h"
#include "pages/limits.h"
#include "pages/region.h"
#include "pages/revoke.h"

#include <errno.h>

#define READ_WRITE (PROT_READ | PROT_WRITE)

/* A longer dead mapping is worth a mapping, for the address space or the page tables that it holds:
 * the first while there are mappings to spare, the second even when they are short. */
#define LONGEST_DEAD_MAPPING_AT_EASE (48 * page_size())
#define LONGEST_DEAD_MAPPING (64 * MIB)

static struct directory directory;
static bool lacks_guard_regions;

static size_t length_of(struct range range)
{
    return range.end - range.start;
}

struct page_run *page_run_at(uintptr_t address)
{
    struct page_run *run = (struct page_run *)directory_find(&directory, address);
    return run && range_contains(run->extent.range, address) ? run : NULL;
}

static struct range mapped_part(const struct page_run *run)
{
    return run->is_joined ? run->extent.range : page_run_pages(run);
}

static bool is_joined_at(uintptr_t address)
{
    const struct page_run *run = page_run_at(address);
    return run ? run->is_joined : free_list_has(address);
}

/* How many mappings the process has more with this page run than without. */
static long mappings_of(const struct page_run *run)
{
    struct range range = run->extent.range;
    return run->is_joined ? 1 - is_joined_at(range.start - 1) - is_joined_at(range.end) : 1;
}

static void account(const struct page_run *run, long sign)
{
    long bytes = run->is_optional ? (long)length_of(page_run_pages(run)) : 0;
    limits_account(sign * mappings_of(run), sign * bytes);
}

/* Once addresses are used a second time, a vacant page may be another block's fence. */
static bool is_clear_of_fences(struct range range)
{
    return range.end == regions[REGION_FENCED].used.end ||
           !(page_run_at(range.start) || page_run_at(range.start + page_size()) ||
             page_run_at(range.end - 2 * page_size()) || page_run_at(range.end - page_size()));
}

static error_number claim(struct page_run *run, struct page_request wanted)
{
    for (;;) {
        uintptr_t start = 0;
        error_number error = region_claim(REGION_FENCED, wanted, &start);
        if (error && wanted.protection == PROT_NONE)
            error = region_claim_unmapped(REGION_FENCED, wanted, &start);
        if (error)
            return error;
        run->extent.range =
            (struct range){start - wanted.margin, start + wanted.size + wanted.margin};
        bool is_clear = is_clear_of_fences(run->extent.range);
        if (is_clear && directory_add(&directory, &run->extent)) {
            account(run, 1);
            return 0;
        }
        memory_unmap(start, wanted.size);
        if (is_clear)
            return ENOMEM;
    }
}

static void forget(struct page_run *run)
{
    account(run, -1);
    directory_remove(&directory, &run->extent);
}

static bool unmap_and_forget(struct page_run *run)
{
    struct range range = mapped_part(run);
    if (memory_unmap(range.start, length_of(range)) != 0)
        return false;
    forget(run);
    return true;
}

static error_number map_joined(struct page_run *run, size_t size)
{
    run->is_joined = true;
    error_number error =
        claim(run, (struct page_request){size + 2 * page_size(), .alignment = page_size(),
                                         .protection = READ_WRITE,
                                         .need = run->is_optional ? MAP_IF_POSSIBLE : MAP_VITAL});
    if (!error)
        lacks_guard_regions = !revoke_in_place(run->extent.range.start, page_size()) ||
                              !revoke_in_place(page_run_pages(run).end, page_size());
    return error;
}

static error_number map_apart(struct page_run *run, size_t size, size_t alignment)
{
    run->is_joined = false;
    /* The canaries are about to touch the first page and the last. */
    enum map_need need = size <= 2 * page_size() ? MAP_AND_FILL : MAP_IF_POSSIBLE;
    if (alignment > page_size() && !run->is_optional)
        need = MAP_VITAL;
    return claim(run, (struct page_request){size, max_size(alignment, page_size()), page_size(),
                                            READ_WRITE, need});
}

/* Whether the page run now has both its fences, at no cost in mappings that it may not have. */
static bool join_with_fences(struct page_run *run, size_t size)
{
    if (lacks_guard_regions || map_joined(run, size) != 0)
        return false;
    bool is_affordable = !run->is_optional || limits_have_mappings(SHARE_ALL, mappings_of(run));
    return (!lacks_guard_regions && is_affordable) || !unmap_and_forget(run);
}

static bool take_from_free_list(struct page_run *run)
{
    run->is_joined = true;
    if (!free_list_take(&run->extent.range))
        return false;
    if (directory_add(&directory, &run->extent)) {
        limits_account(0, (long)page_size());
        return true;
    }
    limits_account(-mappings_of(run), 0);
    memory_unmap(run->extent.range.start, length_of(run->extent.range));
    return false;
}

bool page_run_map(struct page_run *run, size_t size, size_t alignment, bool is_one_of_many)
{
    if (!directory.granule_shift)
        directory.granule_shift = floor_log2(page_size());
    run->is_dead = false;
    if (run->is_optional && !limits_admit_bytes(SHARE_ALL, size))
        return false;
    bool can_join = alignment <= page_size();
    if (can_join && is_one_of_many && run->is_optional && size == page_size() &&
        take_from_free_list(run))
        return true;
    /* gcore cannot copy a mapping with guard regions in it, so a mode that needs no mappings for
     * aliases spends their share first. */
    enum share apart = settings()->mode == MODE_ADAPTIVE ? SHARE_ALIASED : SHARE_LARGE;
    if (can_join && !limits_have_mappings(apart, 1) && join_with_fences(run, size))
        return true;
    if (run->is_optional) {
        if (!limits_admit_mappings(SHARE_ALL, 1))
            return false;
        error_number error = map_apart(run, size, alignment);
        if (error)
            limits_blame(error);
        return !error;
    }
    if ((!can_join || limits_admit_mappings(SHARE_ALIASED, 1)) &&
        map_apart(run, size, alignment) == 0)
        return true;
    if (!can_join || map_joined(run, size) != 0)
        return false;
    if (lacks_guard_regions)
        limits_blame(ENOMEM);
    return true;
}

bool page_run_move(struct page_run *source, struct page_run *target, size_t size)
{
    *target = (struct page_run){0};
    if (claim(target, (struct page_request){size, page_size(), page_size(), PROT_NONE,
                                            MAP_IF_POSSIBLE}) != 0)
        return false;
    struct range pages = page_run_pages(source);
    if (memory_move(pages.start, length_of(pages), page_run_pages(target).start, size) != 0) {
        memory_unmap(page_run_pages(target).start, size);
        forget(target);
        return false;
    }
    forget(source);
    return true;
}

/* Takes in the dead mapping at address, if there is one. */
static void absorb(struct page_run *dead, uintptr_t address)
{
    struct page_run *other = page_run_at(address);
    if (!other || !other->is_dead || !other->is_joined || !dead->is_joined)
        return;
    struct range *range = &dead->extent.range;
    *range = (struct range){min_size(range->start, other->extent.range.start),
                            max_size(range->end, other->extent.range.end)};
    forget(other);
    meta_free(other, sizeof *other);
}

/* Puts a dead mapping in the page run's place, one with the dead mappings beside it. NULL when out
 * of memory. */
static struct page_run *leave_dead_mapping(struct page_run *run)
{
    struct page_run *dead = meta_alloc(sizeof *dead);
    forget(run);
    if (!dead)
        return NULL;
    *dead = (struct page_run){run->extent, .is_joined = run->is_joined, .is_dead = true};
    absorb(dead, dead->extent.range.start - 1);
    absorb(dead, dead->extent.range.end);
    if (!directory_add(&directory, &dead->extent)) {
        meta_free(dead, sizeof *dead);
        return NULL;
    }
    account(dead, 1);
    return dead;
}

/* Unmapping even the newest page run costs a mapping, since the next then has none to join. */
static bool can_afford_a_hole(const struct page_run *dead, enum share share)
{
    return limits_have_mappings(share, 1 - mappings_of(dead));
}

static bool is_worth_a_hole(const struct page_run *dead)
{
    size_t length = length_of(dead->extent.range);
    return mappings_of(dead) > 0 ||
           (length > LONGEST_DEAD_MAPPING_AT_EASE && can_afford_a_hole(dead, SHARE_LARGE)) ||
           (length > LONGEST_DEAD_MAPPING && can_afford_a_hole(dead, SHARE_ALL));
}

static bool make_a_hole(struct page_run *dead)
{
    if (!unmap_and_forget(dead))
        return false;
    meta_free(dead, sizeof *dead);
    return true;
}

void page_run_unmap(struct page_run *run)
{
    if (!run->is_joined && unmap_and_forget(run))
        return;
    struct range pages = page_run_pages(run);
    struct page_run *dead = leave_dead_mapping(run);
    if ((dead && is_worth_a_hole(dead) && make_a_hole(dead)) ||
        revoke_in_place(pages.start, length_of(pages)) ||
        (dead && can_afford_a_hole(dead, SHARE_ALL) && make_a_hole(dead)))
        return;
    memory_advise(pages.start, length_of(pages), MADV_DONTNEED);
    usage_totals.unrevoked++;
    if (limits_admit_mappings(SHARE_ALL, 2))
        limits_blame(ENOMEM);
}
