#include "api/handle/call_sites.h"

#include "base/meta.h"

#define TABLE_SIZE (sizeof(struct call_site) << CALL_SITE_BITS)
#define FIRST_WHOLE 32
#define WHOLES_PER_HALVING 8
#define MOST_HALVINGS 10

__thread struct call_site *call_sites;

void call_sites_start(void)
{
    call_sites = meta_alloc(TABLE_SIZE);
}

void call_sites_end(void)
{
    meta_free(call_sites, TABLE_SIZE);
    call_sites = NULL;
}

/* Two busy sites that want one place keep each other in its neighbour. */
static struct call_site *find_site(uintptr_t pc)
{
    struct call_site *site = call_site_for(pc);
    struct call_site *neighbour = &call_sites[(site - call_sites) ^ 1];
    if (site->pc != pc) {
        struct call_site found = neighbour->pc == pc ? *neighbour : (struct call_site){.pc = pc};
        if (site->pc)
            *neighbour = *site;
        *site = found;
    }
    return site;
}

static void schedule_next(struct call_site *site, const struct frame *from, unsigned depth)
{
    if (depth == 0) {
        site->until_whole = UINT16_MAX;
        return;
    }
    if (site->wholes < FIRST_WHOLE + MOST_HALVINGS * WHOLES_PER_HALVING)
        site->wholes++;
    if (site->wholes < FIRST_WHOLE)
        return;
    site->line = stack_capture(from, 1);
    site->until_whole = (uint16_t)(1U << (site->wholes - FIRST_WHOLE) / WHOLES_PER_HALVING);
}

struct handle_event handle_event_of(const struct origin *origin)
{
    struct handle_event event;
    struct call_site *site = call_sites ? find_site(origin->from.pc) : NULL;
    if (site && handle_event_quickly(origin->from.pc, origin->call, &event))
        return event;
    unsigned depth = (unsigned)settings()->depth;
    hint_hide();
    event = handle_event_from(stack_capture(&origin->from, depth), origin->call,
                              depth ? thread_self() : THREAD_NONE);
    if (site)
        schedule_next(site, &origin->from, depth);
    hint_show();
    return event;
}
