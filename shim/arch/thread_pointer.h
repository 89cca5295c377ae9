/* The register through which thread-local variables are found. */
#ifndef DANGLE_ARCH_THREAD_POINTER_H
#define DANGLE_ARCH_THREAD_POINTER_H

#include "arch/cpu.h"

#include <sys/syscall.h>

/* There must be room on both sides of middle. Call nothing in libc afterwards. */
static inline void cpu_set_thread_pointer(uintptr_t *middle)
{
#if defined __x86_64__
    enum {
        SET_FS = 0x1002
    };
    *middle = (uintptr_t)middle;
    cpu_syscall(SYS_arch_prctl, SET_FS, (long)middle, 0, 0, 0, 0);
#else
    __asm__ volatile("msr tpidr_el0, %0" : : "r"(middle) : "memory");
#endif
}

#endif
