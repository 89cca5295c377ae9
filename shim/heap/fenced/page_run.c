#include "heap/fenced/page_run.h"

#include "base/meta.h"
#include "heap/fenced/free_list.h"
#include "heap/usage.h"
#include "pages/limits.h"
#include "pages/region.h"
#include "pages/revoke.h"

#include <errno.h>

#define READ_WRITE (PROT_READ | PROT_WRITE)

/* A longer husk is worth a mapping, for the address space or the page tables that it holds: the
 * first while there are mappings to spare, the second even when they are short. */
#define LONGEST_HUSK_AT_EASE (48 * page_size())
#define LONGEST_HUSK (64 * MIB)

static struct directory directory;
static bool lacks_guard_regions;

static size_t length_of(struct range range)
{
    return range.end - range.start;
}

struct fenced_plot *plot_at(uintptr_t address)
{
    struct fenced_plot *plot = (struct fenced_plot *)directory_find(&directory, address);
    return plot && range_contains(plot->extent.range, address) ? plot : NULL;
}

static struct range mapped_part(const struct fenced_plot *plot)
{
    return plot->is_joined ? plot->extent.range : plot_pages(plot);
}

static bool is_joined_at(uintptr_t address)
{
    const struct fenced_plot *plot = plot_at(address);
    return plot ? plot->is_joined : stock_has(address);
}

/* How many mappings the process has more with this plot than without. */
static long mappings_of(const struct fenced_plot *plot)
{
    struct range range = plot->extent.range;
    return plot->is_joined ? 1 - is_joined_at(range.start - 1) - is_joined_at(range.end) : 1;
}

static void account(const struct fenced_plot *plot, long sign)
{
    long bytes = plot->is_optional ? (long)length_of(plot_pages(plot)) : 0;
    limits_account(sign * mappings_of(plot), sign * bytes);
}

/* Once addresses are used a second time, a vacant page may be another block's fence. */
static bool is_clear_of_fences(struct range range)
{
    return range.end == regions[REGION_FENCED].used.end ||
           !(plot_at(range.start) || plot_at(range.start + page_size()) ||
             plot_at(range.end - 2 * page_size()) || plot_at(range.end - page_size()));
}

static error_number claim(struct fenced_plot *plot, struct plot wanted)
{
    for (;;) {
        uintptr_t start = 0;
        error_number error = region_claim(REGION_FENCED, wanted, &start);
        if (error && wanted.protection == PROT_NONE)
            error = region_claim_unmapped(REGION_FENCED, wanted, &start);
        if (error)
            return error;
        plot->extent.range =
            (struct range){start - wanted.margin, start + wanted.size + wanted.margin};
        bool is_clear = is_clear_of_fences(plot->extent.range);
        if (is_clear && directory_add(&directory, &plot->extent)) {
            account(plot, 1);
            return 0;
        }
        memory_unmap(start, wanted.size);
        if (is_clear)
            return ENOMEM;
    }
}

static void forget(struct fenced_plot *plot)
{
    account(plot, -1);
    directory_remove(&directory, &plot->extent);
}

static bool unmap_and_forget(struct fenced_plot *plot)
{
    struct range range = mapped_part(plot);
    if (memory_unmap(range.start, length_of(range)) != 0)
        return false;
    forget(plot);
    return true;
}

static error_number map_joined(struct fenced_plot *plot, size_t size)
{
    plot->is_joined = true;
    error_number error =
        claim(plot, (struct plot){size + 2 * page_size(), .alignment = page_size(),
                                  .protection = READ_WRITE,
                                  .need = plot->is_optional ? MAP_IF_POSSIBLE : MAP_VITAL});
    if (!error)
        lacks_guard_regions = !revoke_in_place(plot->extent.range.start, page_size()) ||
                              !revoke_in_place(plot_pages(plot).end, page_size());
    return error;
}

static error_number map_apart(struct fenced_plot *plot, size_t size, size_t alignment)
{
    plot->is_joined = false;
    /* The canaries are about to touch the first page and the last. */
    enum map_need need = size <= 2 * page_size() ? MAP_AND_FILL : MAP_IF_POSSIBLE;
    if (alignment > page_size() && !plot->is_optional)
        need = MAP_VITAL;
    return claim(
        plot, (struct plot){size, max_size(alignment, page_size()), page_size(), READ_WRITE, need});
}

/* Whether the plot now has both its fences, at no cost in mappings that it may not have. */
static bool join_with_fences(struct fenced_plot *plot, size_t size)
{
    if (lacks_guard_regions || map_joined(plot, size) != 0)
        return false;
    bool is_affordable = !plot->is_optional || limits_have_mappings(SHARE_ALL, mappings_of(plot));
    return (!lacks_guard_regions && is_affordable) || !unmap_and_forget(plot);
}

static bool take_from_stock(struct fenced_plot *plot)
{
    plot->is_joined = true;
    if (!stock_take(&plot->extent.range))
        return false;
    if (directory_add(&directory, &plot->extent)) {
        limits_account(0, (long)page_size());
        return true;
    }
    limits_account(-mappings_of(plot), 0);
    memory_unmap(plot->extent.range.start, length_of(plot->extent.range));
    return false;
}

bool plot_map(struct fenced_plot *plot, size_t size, size_t alignment, bool is_one_of_many)
{
    if (!directory.granule_shift)
        directory.granule_shift = floor_log2(page_size());
    plot->is_husk = false;
    if (plot->is_optional && !limits_admit_bytes(SHARE_ALL, size))
        return false;
    bool can_join = alignment <= page_size();
    if (can_join && is_one_of_many && plot->is_optional && size == page_size() &&
        take_from_stock(plot))
        return true;
    if (can_join && !limits_have_mappings(SHARE_LARGE, 1) && join_with_fences(plot, size))
        return true;
    if (plot->is_optional) {
        if (!limits_admit_mappings(SHARE_ALL, 1))
            return false;
        error_number error = map_apart(plot, size, alignment);
        if (error)
            limits_blame(error);
        return !error;
    }
    if ((!can_join || limits_admit_mappings(SHARE_ALIASED, 1)) &&
        map_apart(plot, size, alignment) == 0)
        return true;
    if (!can_join || map_joined(plot, size) != 0)
        return false;
    if (lacks_guard_regions)
        limits_blame(ENOMEM);
    return true;
}

bool plot_move(struct fenced_plot *source, struct fenced_plot *target, size_t size)
{
    *target = (struct fenced_plot){0};
    if (claim(target, (struct plot){size, page_size(), page_size(), PROT_NONE, MAP_IF_POSSIBLE}) !=
        0)
        return false;
    struct range pages = plot_pages(source);
    if (memory_move(pages.start, length_of(pages), plot_pages(target).start, size) != 0) {
        memory_unmap(plot_pages(target).start, size);
        forget(target);
        return false;
    }
    forget(source);
    return true;
}

/* Takes in the husk at address, if there is one. */
static void absorb(struct fenced_plot *husk, uintptr_t address)
{
    struct fenced_plot *other = plot_at(address);
    if (!other || !other->is_husk || !other->is_joined || !husk->is_joined)
        return;
    struct range *range = &husk->extent.range;
    *range = (struct range){min_size(range->start, other->extent.range.start),
                            max_size(range->end, other->extent.range.end)};
    forget(other);
    meta_free(other, sizeof *other);
}

/* Puts a husk in the plot's place, one with the husks beside it. NULL when out of memory. */
static struct fenced_plot *leave_husk(struct fenced_plot *plot)
{
    struct fenced_plot *husk = meta_alloc(sizeof *husk);
    forget(plot);
    if (!husk)
        return NULL;
    *husk = (struct fenced_plot){plot->extent, .is_joined = plot->is_joined, .is_husk = true};
    absorb(husk, husk->extent.range.start - 1);
    absorb(husk, husk->extent.range.end);
    if (!directory_add(&directory, &husk->extent)) {
        meta_free(husk, sizeof *husk);
        return NULL;
    }
    account(husk, 1);
    return husk;
}

/* Unmapping even the newest plot costs a mapping, since the next then has none to join. */
static bool can_afford_a_hole(const struct fenced_plot *husk, enum share share)
{
    return limits_have_mappings(share, 1 - mappings_of(husk));
}

static bool is_worth_a_hole(const struct fenced_plot *husk)
{
    size_t length = length_of(husk->extent.range);
    return mappings_of(husk) > 0 ||
           (length > LONGEST_HUSK_AT_EASE && can_afford_a_hole(husk, SHARE_LARGE)) ||
           (length > LONGEST_HUSK && can_afford_a_hole(husk, SHARE_ALL));
}

static bool make_a_hole(struct fenced_plot *husk)
{
    if (!unmap_and_forget(husk))
        return false;
    meta_free(husk, sizeof *husk);
    return true;
}

void plot_unmap(struct fenced_plot *plot)
{
    if (!plot->is_joined && unmap_and_forget(plot))
        return;
    struct range pages = plot_pages(plot);
    struct fenced_plot *husk = leave_husk(plot);
    if ((husk && is_worth_a_hole(husk) && make_a_hole(husk)) ||
        revoke_in_place(pages.start, length_of(pages)) ||
        (husk && can_afford_a_hole(husk, SHARE_ALL) && make_a_hole(husk)))
        return;
    memory_advise(pages.start, length_of(pages), MADV_DONTNEED);
    usage_totals.unrevoked++;
    if (limits_admit_mappings(SHARE_ALL, 2))
        limits_blame(ENOMEM);
}
