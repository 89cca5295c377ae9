/* The functions that ours stand in front of. */
#ifndef DANGLE_PRELOAD_REAL_H
#define DANGLE_PRELOAD_REAL_H

#include "base/util.h"

typedef void any_function(void);

struct real_function {
    const char *name;
    any_function *next;
};

/* Enters name in a table that the linker gathers. dlsym is not safe in a signal handler or a vfork
 * child, so the whole table is filled in at start-up. */
#define DECLARE_REAL(name)                                                                         \
    static struct real_function real_##name                                                        \
        __attribute__((section("real_functions"), used, aligned(sizeof(void *)))) = {#name, NULL}

#define REAL(name) ((__typeof__(name) *)real_next(&real_##name))

/* Makes name another name of target, which is defined in the same file. */
#define EXPORT_ALIAS(name, target)                                                                 \
    __asm__(".globl " #name "\n.type " #name ", @function\n.set " #name ", " #target)

any_function *real_resolve(struct real_function *function);

static inline any_function *real_next(struct real_function *function)
{
    any_function *next = __atomic_load_n(&function->next, __ATOMIC_RELAXED);
    return LIKELY(next) ? next : real_resolve(function);
}

void real_resolve_all(void);

#endif
