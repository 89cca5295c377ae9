/* The pages of fenced blocks. A fence is a page that is simply not mapped, so each live block costs
 * a mapping and a dead one costs nothing. When mappings run short, or blocks come from the stock,
 * they join their neighbours' mapping instead, and guard regions make the fences. Callers take
 * turns. */
#ifndef DANGLE_HEAP_FENCED_PAGE_RUN_H
#define DANGLE_HEAP_FENCED_PAGE_RUN_H

#include "pages/directory.h"

/* The extent includes the two fences. */
struct fenced_plot {
    struct extent extent;
    bool is_joined;
    bool is_husk; /* freed, but still mapped because a hole would have cost a mapping */
    bool is_optional;
};

static inline struct range plot_pages(const struct fenced_plot *plot)
{
    return (struct range){plot->extent.range.start + page_size(),
                          plot->extent.range.end - page_size()};
}

/* Needs no turn; the result may then be stale, or NULL. */
struct fenced_plot *plot_at(uintptr_t address);

/* The caller sets is_optional. False at a limit. */
bool plot_map(struct fenced_plot *plot, size_t size, size_t alignment, bool is_one_of_many);

/* Gives the pages of source, which is not joined, to target. False, with nothing done, if not. */
bool plot_move(struct fenced_plot *source, struct fenced_plot *target, size_t size);

/* Makes the pages trap. The record is free for another use afterwards. */
void plot_unmap(struct fenced_plot *plot);

#endif
