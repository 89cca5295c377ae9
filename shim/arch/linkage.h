/* How each CPU gets from one library's function to another's. */
#ifndef DANGLE_ARCH_LINKAGE_H
#define DANGLE_ARCH_LINKAGE_H

#include <stdint.h>

#ifdef __x86_64__

#define CPU_JUMP_THROUGH(slot, fallback)                                                           \
    "endbr64\n"                                                                                    \
    "mov " slot "(%rip), %r11\n"                                                                   \
    "test %r11, %r11\n"                                                                            \
    "jz " fallback "\n"                                                                            \
    "jmp *%r11\n"

static inline uintptr_t cpu_resolve_ifunc(uintptr_t resolver)
{
    return ((uintptr_t(*)(void))resolver)();
}

#else

#include <sys/auxv.h>
#include <sys/ifunc.h>

/* "hint 34" is the landing pad for branch target identification. */
#define CPU_JUMP_THROUGH(slot, fallback)                                                           \
    "hint 34\n"                                                                                    \
    "adrp x16, " slot "\n"                                                                         \
    "ldr x16, [x16, :lo12:" slot "]\n"                                                             \
    "cbz x16, 1f\n"                                                                                \
    "br x16\n"                                                                                     \
    "1: b " fallback "\n"

static inline uintptr_t cpu_resolve_ifunc(uintptr_t resolver)
{
    __ifunc_arg_t features = {
        ._size = sizeof features, ._hwcap = getauxval(AT_HWCAP), ._hwcap2 = getauxval(AT_HWCAP2)};
    return ((uintptr_t(*)(uint64_t, const __ifunc_arg_t *))resolver)(
        features._hwcap | _IFUNC_ARG_HWCAP, &features);
}

#endif

/* Defines a function that goes on, with every argument as it was, to the address in the variable
 * slot, or to the function fallback while that is NULL. C cannot do that for a variadic one. */
#define CPU_DEFINE_JUMP(name, slot, fallback)                                                      \
    __asm__(".pushsection .text\n.p2align 5\n.globl " #name "\n.type " #name ", %function\n" #name \
            ":\n.cfi_startproc\n" CPU_JUMP_THROUGH(#slot, #fallback) ".cfi_endproc\n.size " #name  \
                                                                     ", . - " #name                \
                                                                     "\n.popsection")

#endif
