/* The two things that C cannot say: see cpu.h. */
#include <cet.h>
#include <sys/syscall.h>

    .text

    .globl cpu_call_on_stack
    .hidden cpu_call_on_stack
    .type cpu_call_on_stack, @function
cpu_call_on_stack:
    .cfi_startproc
    _CET_ENDBR
    push %rbp
    .cfi_def_cfa_offset 16
    .cfi_offset %rbp, -16
    mov %rsp, %rbp
    .cfi_def_cfa_register %rbp
    and $-16, %rdx
    mov %rdx, %rsp
    mov %rdi, %rax
    mov %rsi, %rdi
    call *%rax
    leave
    .cfi_def_cfa %rsp, 8
    ret
    .cfi_endproc
    .size cpu_call_on_stack, . - cpu_call_on_stack

    .globl cpu_clone
    .hidden cpu_clone
    .type cpu_clone, @function
cpu_clone:
    .cfi_startproc
    _CET_ENDBR
    and $-16, %rdx
    sub $16, %rdx
    mov %rdi, (%rdx)
    mov %rsi, 8(%rdx)
    mov %rcx, %rdi
    mov %rdx, %rsi
    mov $SYS_clone, %eax
    syscall
    test %rax, %rax
    jz 1f
    ret
1:  .cfi_undefined %rip
    xor %ebp, %ebp
    pop %rax
    pop %rdi
    call *%rax
    xor %edi, %edi
    mov $SYS_exit, %eax
    syscall
    hlt
    .cfi_endproc
    .size cpu_clone, . - cpu_clone

    .section .note.GNU-stack, "", @progbits
