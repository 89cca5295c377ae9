#include "heap/scratch.h"

#include "base/fork_steps.h"
#include "base/sys.h"
#include "heap/aliased/view.h"
#include "heap/stores.h"

#define SCRATCH_PAGES 256

/* A trapped access costs as much as ten thousand instructions, so each page gets so many, and far
 * fewer once the process has had its share. With other threads a step costs more, and a page may
 * take the whole share, since one of them may be yet to come. */
#define STEPS_PER_PAGE 512
#define STEPS_PER_PAGE_WHEN_SPENT 4
#define STEPS_PER_PROCESS 50000

/* Stopping threads that are running takes a tick of the scheduler. */
#define STOPPING_US_PER_STEP 100
#define MOST_COST_OF_A_STEP 40

static struct {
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

/* It is filled elsewhere, so that no thread finds it open. */
static bool move_remains_to(uintptr_t page, const struct block *freed)
{
    char *copy = memory_map(page_size());
    if (!copy)
        return false;
    stores_copy_remains(freed, (struct range){page, page + page_size()}, copy);
    scratch_close((uintptr_t)copy);
    if (memory_move((uintptr_t)copy, page_size(), page, page_size()) == 0)
        return true;
    memory_unmap((uintptr_t)copy, page_size());
    return false;
}

void scratch_prepare(uintptr_t address, const struct block *freed)
{
    uintptr_t start = align_down(address, page_size());
    if (page_at(start))
        return;
    struct scratch_page *page = &scratch.pages[scratch.oldest++ % SCRATCH_PAGES];
    evict(page->address);
    *page = (struct scratch_page){.address = start};
    if (freed->state != BLOCK_FREED || !move_remains_to(start, freed))
        memory_map_over(start, page_size(), PROT_NONE);
}

bool scratch_open(uintptr_t address)
{
    /* The heap may have revoked or unmapped it since. */
    uintptr_t start = align_down(address, page_size());
    return (memory_protect(start, page_size(), PROT_READ | PROT_WRITE) == 0 &&
            sys_readable(start)) ||
           memory_map_over(start, page_size(), PROT_READ | PROT_WRITE) == 0;
}

bool scratch_take_step(uintptr_t address, uint64_t stopping_us)
{
    unsigned steps = page_at(address)->steps++;
    scratch.steps += min_size(1 + stopping_us / STOPPING_US_PER_STEP, MOST_COST_OF_A_STEP);
    if (scratch.steps > STEPS_PER_PROCESS)
        return steps < STEPS_PER_PAGE_WHEN_SPENT;
    return stopping_us > 0 || steps < STEPS_PER_PAGE;
}

void scratch_close(uintptr_t address)
{
    memory_protect(align_down(address, page_size()), page_size(), PROT_NONE);
}

/* A forked child's views are mapped afresh, and would be mistaken for these pages. */
static void forget_in_child(bool in_child)
{
    for (size_t i = 0; in_child && i < min_size(scratch.oldest, SCRATCH_PAGES); i++) {
        evict(scratch.pages[i].address);
        scratch.pages[i].address = 0;
    }
}

const struct fork_hooks scratch_fork = {.resume = forget_in_child};
