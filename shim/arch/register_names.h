#ifndef DANGLE_ARCH_REGISTER_NAMES_H
#define DANGLE_ARCH_REGISTER_NAMES_H

#include "arch/cpu.h"

/* number is a place in struct registers. */
static inline const char *cpu_register_name(unsigned number)
{
    static const char names[CPU_REGISTER_COUNT][4] = {
#ifdef __aarch64__
        "x0",  "x1",  "x2",  "x3",  "x4",  "x5",  "x6",  "x7",  "x8",  "x9",  "x10", "x11",
        "x12", "x13", "x14", "x15", "x16", "x17", "x18", "x19", "x20", "x21", "x22", "x23",
        "x24", "x25", "x26", "x27", "x28", "x29", "x30", "sp",  "pc"
#else
        "rax", "rdx", "rcx", "rbx", "rsi", "rdi", "rbp", "rsp", "r8",
        "r9",  "r10", "r11", "r12", "r13", "r14", "r15", "rip"
#endif
    };
    return names[number];
}

#endif
