#include "leak/roots.h"

#include "base/maps.h"
#include "base/meta.h"
#include "base/sys.h"
#include "heap/fenced/fenced.h"
#include "heap/unguarded/span.h"

#include <fcntl.h>
#include <string.h>

/* Bits of a /proc/PID/pagemap entry. */
#define PAGE_PRESENT ((uint64_t)1 << 63)
#define PAGE_SWAPPED ((uint64_t)1 << 62)
#define PAGE_OF_FILE ((uint64_t)1 << 61)

#define PAGES_AT_ONCE 8192

struct search {
    const struct stopped_thread *threads;
    root_visitor *visit;
    void *context;
    struct range_list ours;
    long pagemap;
    uintptr_t guard_end; /* of the latest inaccessible mapping */
};

static void exclude(struct search *search, struct range range)
{
    if (range.end > range.start)
        range_list_add(&search->ours, (struct range_list_entry){.key = range.start,
                                                                .size = range.end - range.start});
}

static void list_our_memory(struct search *search)
{
    struct range chunk;
    for (size_t i = 0; meta_chunk(i, &chunk); i++)
        exclude(search, chunk);
    const struct slab *slab = NULL;
    LIST_FOREACH (slab, &all_slabs, all) {
        uintptr_t start = (uintptr_t)slab->memory;
        exclude(search, (struct range){start, start + slab_size(slab)});
    }
    range_list_sort(&search->ours);
}

static bool is_ours(const struct search *search, uintptr_t page)
{
    struct block block = {.state = BLOCK_NONE};
    if (region_has(REGION_FENCED, page))
        fenced_peek(page, &block);
    const struct range_list_entry *entry = range_list_floor(&search->ours, page);
    return block.state == BLOCK_LIVE || (region_has(REGION_UNGUARDED, page) && span_at(page)) ||
           (entry && page - entry->key < entry->size) ||
           range_contains(range_list_memory(&search->ours), page);
}

/* The regions' bounds equal the addresses of blocks. */
static void visit_around_regions(const struct search *search, struct range range)
{
    uintptr_t start = (uintptr_t)regions;
    uintptr_t end = (uintptr_t)(regions + REGION_COUNT);
    if (range.start < start)
        search->visit((struct range){range.start, min_size(range.end, start)}, search->context);
    if (range.end > end)
        search->visit((struct range){max_size(range.start, end), range.end}, search->context);
}

/* A page that is untouched, or still the file's own, cannot hold a pointer to the heap. */
static bool was_written(const struct mapping *mapping, uintptr_t page, uint64_t state)
{
    if (!(state & (PAGE_PRESENT | PAGE_SWAPPED)) || (!mapping->shared && (state & PAGE_OF_FILE)))
        return false;
    return (state & PAGE_PRESENT) || sys_readable(page);
}

static void visit_pages(const struct search *search, const struct mapping *mapping, uintptr_t from)
{
    static uint64_t states[PAGES_AT_ONCE];
    size_t page = page_size();
    for (uintptr_t batch = align_down(from, page); batch < mapping->range.end;) {
        size_t count = min_size((mapping->range.end - batch) / page, PAGES_AT_ONCE);
        size_t size = count * sizeof *states;
        bool is_known = SYS(pread64, search->pagemap, states, size,
                            batch / page * sizeof *states) == (long)size;
        if (!is_known && !mapping->writable)
            return;
        for (size_t i = 0; i < count; i++, batch += page)
            if (was_written(mapping, batch, is_known ? states[i] : PAGE_SWAPPED) &&
                !is_ours(search, batch))
                visit_around_regions(search, (struct range){max_size(batch, from), batch + page});
    }
}

/* Below the stack pointer lies only rubbish, provided that the mapping is nothing but a stack. */
static uintptr_t start_of_live_part(const struct search *search, const struct mapping *mapping)
{
    bool is_guarded = !mapping->name[0] && search->guard_end == mapping->range.start;
    uintptr_t start = mapping->range.end;
    for (const struct stopped_thread *thread = search->threads; thread; thread = thread->next)
        if (range_contains(mapping->range, thread->sp) &&
            (strcmp(mapping->name, "[stack]") == 0 ||
             (is_guarded && thread->descriptor > thread->sp && thread->tid != SYS(getpid) &&
              range_contains(mapping->range, thread->descriptor))))
            start = min_size(start, thread->sp);
    return start < mapping->range.end ? start : mapping->range.start;
}

static bool is_device(const char *name)
{
    return strncmp(name, "[vvar", strlen("[vvar")) == 0 ||
           (strncmp(name, "/dev/", strlen("/dev/")) == 0 &&
            strncmp(name, "/dev/zero", strlen("/dev/zero")) != 0 &&
            strncmp(name, "/dev/shm/", strlen("/dev/shm/")) != 0);
}

static void visit_mapping(const struct mapping *mapping, void *context)
{
    struct search *search = context;
    if (!mapping->readable)
        search->guard_end = mapping->range.end;
    else if ((mapping->writable || !mapping->shared) && !is_device(mapping->name) &&
             !view_find(mapping->range.start))
        visit_pages(search, mapping, start_of_live_part(search, mapping));
}

static void visit_registers(const struct search *search, const ucontext_t *context)
{
    uintptr_t general = (uintptr_t)context->uc_mcontext.gregs;
    search->visit((struct range){general, general + sizeof(gregset_t)}, search->context);
    uintptr_t vector = (uintptr_t)context->uc_mcontext.fpregs;
    if (vector)
        search->visit((struct range){vector, vector + sizeof *context->uc_mcontext.fpregs},
                      search->context);
}

bool roots_visit(const struct stopped_thread *threads, struct range own_memory, root_visitor *visit,
                 void *context)
{
    struct search search = {.threads = threads, .visit = visit, .context = context};
    exclude(&search, own_memory);
    list_our_memory(&search);
    for (const struct stopped_thread *thread = threads; thread; thread = thread->next)
        if (thread->context)
            visit_registers(&search, thread->context);

    search.pagemap = SYS(openat, AT_FDCWD, "/proc/thread-self/pagemap", O_RDONLY | O_CLOEXEC);
    bool whole = !search.ours.is_incomplete && maps_visit(visit_mapping, &search);
    if (search.pagemap >= 0)
        SYS(close, search.pagemap);
    range_list_release(&search.ours);
    return whole;
}
