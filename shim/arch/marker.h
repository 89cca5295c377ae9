/* The marker of <valgrind/valgrind.h>: instructions that do nothing, with the address of a request
 * in one register and the default answer in another. The compiler keeps values in every other
 * register across it, and in the red zone.
 *
 * cpu_marker                     its bytes
 * cpu_marker_call()              writes as many, which call the entry instead
 * CPU_MARKER_ENTRY()             defines that entry. It saves all registers, calls serve with a
 *                                struct marker_registers, and restores them from that.
 *                                vector_size is a variable that holds cpu_marker_vector_size()
 * cpu_marker_caller()            the frame that the marker is in */
#ifndef DANGLE_ARCH_MARKER_H
#define DANGLE_ARCH_MARKER_H

#include "arch/cpu.h"
#include "arch/divert.h"

#include <string.h>

#ifdef __x86_64__

#include <cpuid.h>

struct marker_registers {
    uintptr_t answer;
    const uintptr_t *request;
    uintptr_t others[12], fp, pc, rcx;
};

static const uint8_t cpu_marker[] = {0x48, 0xc1, 0xc7, 3,    0x48, 0xc1, 0xc7, 13,   0x48, 0xc1,
                                     0xc7, 61,   0x48, 0xc1, 0xc7, 51,   0x48, 0x87, 0xdb};

/* The room that XSAVE needs for all up to AVX-512, or 0 if there is only FXSAVE. */
static inline uintptr_t cpu_marker_vector_size(void)
{
    unsigned size = 0, offset = 0, features = 0, unused = 0;
    __cpuid(1, size, offset, features, unused);
    if (!(features & bit_OSXSAVE))
        return 0;
    uintptr_t end = 576;
    for (unsigned part = 2; part < 8; part++) {
        __cpuid_count(0xd, part, size, offset, features, unused);
        end = offset + size > end ? offset + size : end;
    }
    return end;
}

/* add $-128, %rsp; push %rcx; movabs $entry, %rcx; call *%rcx; nop */
static inline void cpu_marker_call(uint8_t *code, uintptr_t entry)
{
    memcpy(code, (const uint8_t[]){0x48, 0x83, 0xc4, 0x80, 0x51, 0x48, 0xb9}, 7);
    memcpy(code + 7, &entry, sizeof entry);
    memcpy(code + 15, (const uint8_t[]){0xff, 0xd1, 0x66, 0x90}, 4);
}

// clang-format off
#define CPU_MARKER_ENTRY(name, serve, vector_size)                                                 \
    __asm__(".globl " #name "\n.hidden " #name "\n" CPU_FUNCTION(name,                             \
        ".cfi_def_cfa_offset 144; .cfi_offset %rip, -144\n"                                        \
        "endbr64\n"                                                                                \
        "push %rbp; .cfi_def_cfa_offset 152; .cfi_offset %rbp, -152\n"                             \
        "mov %rsp, %rbp; .cfi_def_cfa_register %rbp\n"                                             \
        ".irp each, rbx, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15, rbx, rax, rdx\n"          \
        "push %\\each\n"                                                                           \
        ".endr\n"                                                                                  \
        "mov %rsp, %rbx; mov %rsp, %rdi\n"                                                         \
        "mov " #vector_size "(%rip), %rcx; test %rcx, %rcx; jz 1f\n"                               \
        "sub %rcx, %rsp; and $-64, %rsp\n"                                                         \
        "xor %edx, %edx; mov $0xe7, %eax\n"                                                        \
        ".irp at, 512, 520, 528, 536, 544, 552, 560, 568\n"                                        \
        "mov %rdx, \\at(%rsp)\n"                                                                   \
        ".endr\n"                                                                                  \
        "xsave64 (%rsp); emms; call " #serve "\n"                                                  \
        "xor %edx, %edx; mov $0xe7, %eax; xrstor64 (%rsp); jmp 2f\n"                               \
        "1: sub $512, %rsp; and $-16, %rsp\n"                                                      \
        "fxsave64 (%rsp); emms; call " #serve "; fxrstor64 (%rsp)\n"                               \
        "2: mov %rbx, %rsp\n"                                                                      \
        ".irp each, rdx, rax, rbx, r15, r14, r13, r12, r11, r10, r9, r8, rdi, rsi, rbx\n"          \
        "pop %\\each\n"                                                                            \
        ".endr\n"                                                                                  \
        "pop %rbp; .cfi_def_cfa %rsp, 144; .cfi_restore %rbp\n"                                    \
        "mov 8(%rsp), %rcx; ret $136\n"))
// clang-format on

#else

struct marker_registers {
    uintptr_t answer;
    const uintptr_t *request;
    uintptr_t others[26], fp, pc, x16, link;
};

static const uint8_t cpu_marker[] = {0x8c, 0x0d, 0xcc, 0x93, 0x8c, 0x35, 0xcc, 0x93, 0x8c, 0xcd,
                                     0xcc, 0x93, 0x8c, 0xf5, 0xcc, 0x93, 0x4a, 0x01, 0x0a, 0xaa};

static inline uintptr_t cpu_marker_vector_size(void)
{
    return 512;
}

/* stp x16, x30, [sp, -16]!; ldr x16, 1f; blr x16; 1: .quad entry */
static inline void cpu_marker_call(uint8_t *code, uintptr_t entry)
{
    memcpy(code, (const uint32_t[]){0xa9bf7bf0, 0x58000050, 0xd63f0200}, 12);
    memcpy(code + 12, &entry, sizeof entry);
}

/* The request's register is free afterwards, and takes us back past the address. */
// clang-format off
#define CPU_MARKER_PAIRS(op)                                                                       \
    op " x3, x4, [sp]; " op " x0, x1, [sp, 16]; " op " x2, x5, [sp, 32]\n"                         \
    op " x6, x7, [sp, 48]; " op " x8, x9, [sp, 64]; " op " x10, x11, [sp, 80]\n"                   \
    op " x12, x13, [sp, 96]; " op " x14, x15, [sp, 112]; " op " x17, x18, [sp, 128]\n"             \
    op " x19, x20, [sp, 144]; " op " x21, x22, [sp, 160]; " op " x23, x24, [sp, 176]\n"            \
    op " x25, x26, [sp, 192]; " op " x27, x28, [sp, 208]; " op " x29, x30, [sp, 224]\n"
#define CPU_MARKER_VECTORS(op)                                                                     \
    ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n" \
    op " q\\n, [sp, 16 * \\n]\n.endr\n"
#define CPU_MARKER_ENTRY(name, serve, vector_size)                                                 \
    __asm__(".globl " #name "\n.hidden " #name "\n" CPU_FUNCTION(name,                             \
        ".cfi_def_cfa_offset 16\n"                                                                 \
        "hint 34\n"                                                                                \
        "sub sp, sp, 240; .cfi_def_cfa_offset 256\n"                                               \
        CPU_MARKER_PAIRS("stp")                                                                    \
        ".cfi_offset 29, -32; .cfi_offset 30, -24\n"                                               \
        "mov x0, sp; sub sp, sp, 512; .cfi_def_cfa_offset 768\n"                                   \
        CPU_MARKER_VECTORS("str")                                                                  \
        "bl " #serve "\n"                                                                          \
        CPU_MARKER_VECTORS("ldr")                                                                  \
        "add sp, sp, 512; .cfi_def_cfa_offset 256\n"                                               \
        CPU_MARKER_PAIRS("ldp")                                                                    \
        "add x4, x30, 8; ldp x16, x30, [sp, 240]; add sp, sp, 256; .cfi_def_cfa_offset 0\n"        \
        "ret x4\n"))
// clang-format on

#endif

static inline struct frame cpu_marker_caller(const struct marker_registers *saved)
{
    return (struct frame){saved->pc, (uintptr_t)(saved + 1) + CPU_RED_ZONE, saved->fp};
}

#endif
