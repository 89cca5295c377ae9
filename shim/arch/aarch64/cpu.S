/* The two things that C cannot say: see arch/cpu.h. */
#include <sys/syscall.h>

/* Spelt as hints, which every assembler knows and an older CPU ignores. */
#define BTI_C hint #34
#define PACIASP hint #25
#define AUTIASP hint #29

    .text

    .globl cpu_call_on_stack
    .hidden cpu_call_on_stack
    .type cpu_call_on_stack, %function
    .balign 4
cpu_call_on_stack:
    .cfi_startproc
    PACIASP
    .cfi_window_save
    stp x29, x30, [sp, #-16]!
    .cfi_def_cfa_offset 16
    .cfi_offset x29, -16
    .cfi_offset x30, -8
    mov x29, sp
    .cfi_def_cfa_register x29
    and sp, x2, #-16
    mov x2, x0
    mov x0, x1
    blr x2
    mov sp, x29
    ldp x29, x30, [sp], #16
    .cfi_def_cfa sp, 0
    .cfi_restore x29
    .cfi_restore x30
    AUTIASP
    .cfi_window_save
    ret
    .cfi_endproc
    .size cpu_call_on_stack, . - cpu_call_on_stack

    .globl cpu_clone
    .hidden cpu_clone
    .type cpu_clone, %function
cpu_clone:
    .cfi_startproc
    BTI_C
    mov x9, x0
    mov x10, x1
    mov x0, x3
    and x1, x2, #-16
    mov x8, #SYS_clone
    svc #0
    cbz x0, 1f
    ret
1:  .cfi_undefined x30
    mov x29, #0
    mov x0, x10
    blr x9
    mov x0, #0
    mov x8, #SYS_exit
    svc #0
    brk #0
    .cfi_endproc
    .size cpu_clone, . - cpu_clone

/* Without this note, linking this file would turn branch protection off for the whole library. */
    .section .note.gnu.property, "a"
    .balign 8
    .long 4, 16, 5             /* name size, value size, NT_GNU_PROPERTY_TYPE_0 */
    .asciz "GNU"
    .long 0xc0000000, 4, 3, 0  /* GNU_PROPERTY_AARCH64_FEATURE_1_AND: BTI and PAC */

    .section .note.GNU-stack, "", %progbits
