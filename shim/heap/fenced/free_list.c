#include "heap/fenced/free_list.h"

#include "base/settings.h"
#include "base/sys.h"
#include "pages/limits.h"
#include "pages/region.h"

#include <errno.h>
#include <sys/uio.h>

#define RUNS_AT_ONCE 32
#define PAGES_PER_RUN 3

static struct range free_list;
static bool is_refused;

static error_number advise_each(const struct iovec *pieces, size_t count, int advice)
{
    size_t total = 0;
    for (size_t i = 0; i < count; i++)
        total += pieces[i].iov_len;
    long done = SYS(process_madvise, PIDFD_SELF, pieces, count, advice, 0);
    return done < 0 ? (error_number)-done : (size_t)done < total ? ENOMEM : 0;
}

static error_number prepare(struct range batch)
{
    /* Not on the stack, which may be a small coroutine's. */
    static struct iovec fences[RUNS_AT_ONCE + 1], pages[RUNS_AT_ONCE];
    for (size_t i = 0; i <= RUNS_AT_ONCE; i++) {
        uintptr_t border = batch.start + i * PAGES_PER_RUN * page_size();
        uintptr_t start = max_size(border - page_size(), batch.start);
        uintptr_t end = min_size(border + page_size(), batch.end);
        fences[i] = (struct iovec){(void *)start, end - start};
        if (i < RUNS_AT_ONCE)
            pages[i] = (struct iovec){(void *)end, page_size()};
    }
    error_number error = advise_each(fences, COUNT_OF(fences), MADV_GUARD_INSTALL);
    /* Emulators accept advice that they ignore. */
    if (!error && sys_readable(batch.start))
        error = ENOSYS;
    return error ? error : advise_each(pages, COUNT_OF(pages), MADV_POPULATE_WRITE);
}

/* Freed page runs keep their address space for a while, and a filter that we were not shown may
 * kill for a call as rare as process_madvise. */
static bool can_refill(void)
{
    const struct region *region = &regions[REGION_FENCED];
    return !is_refused && settings()->revoke <= REVOKE_GUARD && !limits_began_in_sandbox() &&
           region->next == region->used.end && limits_have_room_to_spare();
}

static bool refill(void)
{
    struct page_request wanted = {RUNS_AT_ONCE * PAGES_PER_RUN * page_size(), page_size(),
                                  page_size(), PROT_READ | PROT_WRITE, MAP_IF_POSSIBLE};
    uintptr_t start = 0;
    if (!can_refill() || region_claim(REGION_FENCED, wanted, &start) != 0)
        return false;
    struct range batch = {start, start + wanted.size};
    /* Addresses that were used before may be the fences of other blocks. */
    bool is_fresh = batch.end + wanted.margin == regions[REGION_FENCED].used.end;
    error_number error = is_fresh ? prepare(batch) : EEXIST;
    if (error) {
        is_refused = error != ENOMEM;
        memory_unmap(start, wanted.size);
        return false;
    }
    limits_account(1, 0);
    free_list = batch;
    return true;
}

bool free_list_take(struct range *extent)
{
    if (free_list.start == free_list.end && !refill())
        return false;
    *extent = (struct range){free_list.start, free_list.start + PAGES_PER_RUN * page_size()};
    free_list.start = extent->end;
    return true;
}

bool free_list_has(uintptr_t address)
{
    return range_contains(free_list, address);
}
