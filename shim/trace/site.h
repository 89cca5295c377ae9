/* Every instruction that a stack has passed through, with its module and its unwind rule. */
#ifndef DANGLE_TRACE_SITE_H
#define DANGLE_TRACE_SITE_H

#include "base/wordmap.h"
#include "trace/stack.h"
#include "trace/unwinder.h"

/* From 1. The same address in a library loaded later is another site. */
typedef uint32_t site_id;

union site {
    struct {
        struct rule rule;
        site_id id; /* 0 if the site could not be recorded */
    };
    uint64_t word;
};

_Static_assert(sizeof(union site) == sizeof(uint64_t), "a site is read in one load");

extern struct wordmap sites_by_pc;
union site site_learn(uintptr_t pc);

static inline union site site_at(uintptr_t pc)
{
    struct wordmap_cursor cursor = wordmap_seek(&sites_by_pc, pc);
    const struct wordmap_entry *entry = wordmap_next(&cursor, pc);
    union site site = {.word =
                           entry ? atomic_load_explicit(&entry->value, memory_order_acquire) : 0};
    return LIKELY(site.rule.kind != RULE_UNKNOWN) ? site : site_learn(pc);
}

struct stack_frame site_frame(site_id id);

/* Steps a RULE_INTRICATE frame. */
bool site_step(const struct registers *registers, struct frame *caller);

/* Call after dlclose: another library may come to the same addresses. */
void site_forget_unloaded(void);

#endif
