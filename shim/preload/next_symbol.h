/* The functions that ours stand in front of. */
#ifndef DANGLE_PRELOAD_NEXT_SYMBOL_H
#define DANGLE_PRELOAD_NEXT_SYMBOL_H

#include "base/lookup.h"

#define DECLARE_NEXT(name) DECLARE_LOOKUP(next_##name, #name, LOOKUP_NEXT)

/* Safe in a signal handler or a vfork child. */
#define NEXT(name) ((__typeof__(name) *)lookup_function(&next_##name))

/* Makes name another name of target, which is defined in the same file. */
#define EXPORT_ALIAS(name, target)                                                                 \
    __asm__(".globl " #name "\n.type " #name ", %function\n.set " #name ", " #target)

static inline void next_symbol_resolve_all(void)
{
    lookup_resolve_all();
}

#endif
