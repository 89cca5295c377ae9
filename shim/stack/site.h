/* Every instruction that a stack has passed through, with its module and its unwind rule. */
#ifndef DANGLE_STACK_SITE_H
#define DANGLE_STACK_SITE_H

#include "arch/cpu.h"
#include "base/fork_steps.h"
#include "base/wordmap.h"
#include "stack/rule.h"
#include "stack/stored_stack.h"
#include "stack/unwinder.h"

/* From 1. The same address in a library loaded later is another site. */
typedef uint32_t site_id;

/* Only generated code could make more. */
#define SITE_ID_BITS 23

union site {
    struct rule rule;
    struct {
        uint64_t : 64 - SITE_ID_BITS;
        uint64_t id : SITE_ID_BITS; /* 0 if the site could not be recorded */
    };
    uint64_t word;
};

_Static_assert(RULE_BITS + SITE_ID_BITS <= 64, "a site is read in one load");

extern struct wordmap sites_by_pc;

enum site_source {
    SITE_CALL,
    SITE_INTERRUPTION,
    SITE_GUESS /* perhaps a call, perhaps garbage */
};

union site site_learn(uintptr_t pc, enum site_source source);

static inline union site site_at(uintptr_t pc, enum site_source source)
{
    const struct wordmap_entry *entry = wordmap_find(&sites_by_pc, pc);
    union site site = {.word =
                           entry ? atomic_load_explicit(&entry->value, memory_order_acquire) : 0};
    return LIKELY(site.rule.kind != RULE_UNKNOWN) ? site : site_learn(pc, source);
}

struct stack_frame site_frame(site_id id);

/* What became of the stacks whose last frame this is. */
enum stack_end site_ending(site_id id);
void site_set_ending(site_id id, enum stack_end ending);

/* Steps a RULE_INTRICATE frame. */
bool site_step(site_id id, const struct registers *registers, struct frame *caller);

/* Call these around dlclose. Meanwhile no guess leads into a module, which may be going. */
void site_begin_unloading(void);
void site_end_unloading(void);

/* Call before a newly mapped library runs: it may have the addresses of one that has gone. */
void site_forget_unloaded(void);

void site_start(void);

extern const struct fork_hooks sites_fork;

#endif
