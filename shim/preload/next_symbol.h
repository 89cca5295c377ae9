/* The functions that ours stand in front of. */
#ifndef DANGLE_PRELOAD_NEXT_SYMBOL_H
#define DANGLE_PRELOAD_NEXT_SYMBOL_H

#include "base/util.h"

typedef void any_function(void);

struct next_symbol {
    const char *name;
    any_function *next;
};

/* Enters name in a table that the linker gathers. dlsym is not safe in a signal handler or a vfork
 * child, so the whole table is filled in at start-up. */
#define DECLARE_NEXT(name)                                                                         \
    static struct next_symbol next_##name                                                          \
        __attribute__((section("next_symbols"), used, aligned(sizeof(void *)))) = {#name, NULL}

#define NEXT(name) ((__typeof__(name) *)next_symbol_of(&next_##name))

/* Makes name another name of target, which is defined in the same file. */
#define EXPORT_ALIAS(name, target)                                                                 \
    __asm__(".globl " #name "\n.type " #name ", @function\n.set " #name ", " #target)

any_function *next_symbol_resolve(struct next_symbol *function);

static inline any_function *next_symbol_of(struct next_symbol *function)
{
    any_function *next = __atomic_load_n(&function->next, __ATOMIC_RELAXED);
    return LIKELY(next) ? next : next_symbol_resolve(function);
}

void next_symbol_resolve_all(void);

#endif
