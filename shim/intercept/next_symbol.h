/* The functions that ours stand in front of. */
#ifndef DANGLE_INTERCEPT_NEXT_SYMBOL_H
#define DANGLE_INTERCEPT_NEXT_SYMBOL_H

#include "elf/lookup.h"

#include <features.h>

#define DECLARE_NEXT(name) DECLARE_LOOKUP(next_##name, #name, LOOKUP_NEXT)

/* Safe in a signal handler or a vfork child. */
#define NEXT(name) ((__typeof__(name) *)lookup_function(&next_##name))

/* Makes name another name of target, which is defined in the same file. */
#define EXPORT_ALIAS(name, target)                                                                 \
    __asm__(".globl " #name "\n.type " #name ", %function\n.set " #name ", " #target)

#define TEXT_OF(macro) TEXT_OF_TOKENS(macro)
#define TEXT_OF_TOKENS(tokens) #tokens

/* For a function of this file that glibc has from 2.minor on. If built on an older one, it is
 * exported in that version alone, so only programs from the newer systems find it. */
#define SINCE_GLIBC(minor, name)                                                                   \
    __asm__(".if " TEXT_OF(__GLIBC_MINOR__) " < " #minor "\n"                                      \
                                            ".symver " #name ", " #name "@GLIBC_2." #minor         \
                                            "\n.endif")

static inline void next_symbol_resolve_all(void)
{
    lookup_resolve_all();
}

#endif
