/* Exporting functions under libc's names. Each calls GLIBC(name): another library's wrapper comes
 * before ours and not after it, as elf/interpose.h explains. */
#ifndef DANGLE_INTERCEPT_EXPORT_H
#define DANGLE_INTERCEPT_EXPORT_H

#include "elf/lookup.h"

#include <features.h>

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

#endif
