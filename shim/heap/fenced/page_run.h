/* The pages of fenced blocks. A fence is a page that is simply not mapped, so each live block costs
 * a mapping and a dead one costs nothing. When mappings run short, or blocks come from the free
 * list, they join their neighbours' mapping instead, and guard regions make the fences. Callers
 * take turns. */
#ifndef DANGLE_HEAP_FENCED_PAGE_RUN_H
#define DANGLE_HEAP_FENCED_PAGE_RUN_H

#include "pages/directory.h"

/* The extent includes the two fences. */
struct page_run {
    struct extent extent;
    bool is_joined;
    bool is_dead; /* freed, but still mapped because a hole would have cost a mapping */
    bool is_optional;
};

static inline struct range page_run_pages(const struct page_run *run)
{
    return (struct range){run->extent.range.start + page_size(),
                          run->extent.range.end - page_size()};
}

/* Needs no lock; the result may then be stale, or NULL. */
struct page_run *page_run_at(uintptr_t address);

/* The caller sets is_optional. False at a limit. */
bool page_run_map(struct page_run *run, size_t size, size_t alignment, bool is_one_of_many);

/* Gives the pages of source, which is not joined, to target. False, with nothing done, if not. */
bool page_run_move(struct page_run *source, struct page_run *target, size_t size);

/* Makes the pages trap. The record is free for another use afterwards. */
void page_run_unmap(struct page_run *run);

#endif
