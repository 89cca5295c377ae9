/* Which calls get a whole stack. One costs several times what making a block does, so they are
 * spent as fences are: on the first calls from each place, and a falling share of the rest. The
 * others record only the calling line. */
#ifndef DANGLE_API_HANDLE_CALL_SITES_H
#define DANGLE_API_HANDLE_CALL_SITES_H

#include "api/handle/origin.h"

#define CALL_SITE_BITS 10

struct call_site {
    uintptr_t pc;
    stack_id line;
    uint16_t until_whole; /* calls that may still do with the line */
    uint16_t wholes;
};

/* This thread's. NULL if all of its calls get whole stacks. */
extern HIDDEN __thread struct call_site *call_sites;

void call_sites_start(void);
void call_sites_end(void);

static inline struct call_site *call_site_for(uintptr_t pc)
{
    return &call_sites[hash_step(0, pc) >> (64 - CALL_SITE_BITS)];
}

/* Whether calls from there have begun to do without whole stacks. */
static inline bool call_site_is_busy(uintptr_t pc)
{
    const struct call_site *site = call_sites ? call_site_for(pc) : NULL;
    return site && site->pc == pc && (site->line || site->until_whole);
}

/* False if the call needs handle_event_of. call_sites must be set. */
static ALWAYS_INLINE bool handle_event_quickly(uintptr_t pc, enum api_call call,
                                               struct handle_event *event)
{
    struct call_site *site = call_site_for(pc);
    if (UNLIKELY(site->pc != pc || site->until_whole == 0))
        return false;
    site->until_whole--;
    *event = handle_event_from(site->line, call, site->line ? thread_own_id : THREAD_NONE);
    return true;
}

/* Unwinding may enter the loader, so call this before taking a lock. */
struct handle_event handle_event_of(const struct origin *origin);

#endif
