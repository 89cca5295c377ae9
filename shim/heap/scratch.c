#include "heap/scratch.h"

#include "base/sys.h"
#include "heap/aliased/arena.h"

#define SCRATCH_PAGES 256

/* A trapped access costs as much as ten thousand instructions, so each page gets so many, and far
 * fewer once the process has had its share. */
#define STEPS_PER_PAGE 512
#define STEPS_PER_PAGE_WHEN_SPENT 4
#define STEPS_PER_PROCESS 50000

static struct {
    struct lock lock;
    struct scratch_page {
        uintptr_t address;
        unsigned steps;
    } pages[SCRATCH_PAGES];
    size_t oldest, steps;
} scratch;

static struct scratch_page *page_at(uintptr_t address)
{
    for (size_t i = 0; i < SCRATCH_PAGES; i++)
        if (scratch.pages[i].address == align_down(address, page_size()))
            return &scratch.pages[i];
    return NULL;
}

bool scratch_covers(uintptr_t address)
{
    return address >= page_size() && page_at(address) != NULL;
}

/* A hole would make revoking the frames around it fail, so a view keeps a page that traps. */
static void evict(uintptr_t page)
{
    if (view_find(page))
        memory_map_over(page, page_size(), PROT_NONE);
    else if (page)
        memory_unmap(page, page_size());
}

static bool map_afresh(uintptr_t page, const struct block *freed)
{
    if (memory_map_over(page, page_size(), PROT_READ | PROT_WRITE) != 0)
        return false;
    if (freed->state == BLOCK_FREED)
        arena_copy_remains(freed, (struct range){page, page + page_size()}, (char *)page);
    return true;
}

enum scratch_result scratch_open(uintptr_t address, const struct block *freed, bool can_step)
{
    if (!lock_acquire_or_give_up(&scratch.lock))
        return SCRATCH_FAILED;
    uintptr_t start = align_down(address, page_size());
    struct scratch_page *page = page_at(start);
    bool is_open = page && memory_protect(start, page_size(), PROT_READ | PROT_WRITE) == 0 &&
                   sys_readable(start);
    if (!page) {
        page = &scratch.pages[scratch.oldest++ % SCRATCH_PAGES];
        evict(page->address);
        *page = (struct scratch_page){.address = start};
    }
    is_open = is_open || map_afresh(start, freed);
    unsigned allowed =
        scratch.steps++ < STEPS_PER_PROCESS ? STEPS_PER_PAGE : STEPS_PER_PAGE_WHEN_SPENT;
    bool is_brief = can_step && page->steps++ < allowed;
    lock_release(&scratch.lock);
    if (!is_open)
        return SCRATCH_FAILED;
    return is_brief ? SCRATCH_OPEN_BRIEFLY : SCRATCH_LEFT_OPEN;
}

void scratch_close(uintptr_t address)
{
    memory_protect(align_down(address, page_size()), page_size(), PROT_NONE);
}

void scratch_forget(void)
{
    for (size_t i = 0; i < min_size(scratch.oldest, SCRATCH_PAGES); i++) {
        memory_unmap(scratch.pages[i].address, page_size());
        scratch.pages[i].address = 0;
    }
    scratch.oldest = 0;
    scratch.lock = (struct lock){0};
}
