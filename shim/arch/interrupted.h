/* What a signal's context says of the system call that the signal interrupted, and the registers
 * that can hold a pointer. */
#ifndef DANGLE_ARCH_INTERRUPTED_H
#define DANGLE_ARCH_INTERRUPTED_H

#include "arch/cpu.h"

#include <stddef.h>
#include <string.h>

#define CALL_ARGUMENTS 6
#define CALL_UNKNOWN (-1L)

struct system_call {
    long number;
    long argument[CALL_ARGUMENTS];
    uintptr_t sp, pc; /* pc is past the instruction */
};

/* Each folder's interrupted.h defines these:
 *
 * CPU_SYSCALL_SIZE        the length of the instruction
 * CPU_CALL_KEEPS_ARGUMENTS  whether the result overwrites the call's number, and not an argument
 * CPU_PRESERVED           a bit for each of struct registers that a function must preserve
 * cpu_is_after_call()     whether the last instruction was a system call
 * cpu_call_result()       its result
 * cpu_recall()            that call, or one numbered CALL_UNKNOWN. The result has overwritten one
 *                         register, which is taken from seen if that is the same call
 * cpu_next_call()         the number and first three arguments of the call that is about to start
 * cpu_call_return()       makes the context that of the call having returned a result
 * cpu_call_repeat()       makes it that of the call being about to start
 * cpu_vectors()           the saved vector registers and their size; with only_preserved, those
 *                         that a function must preserve will do
 * cpu_save_preserved()    must come first in its function, and then gives the caller's values,
 *                         but for the frame pointer
 * cpu_thread_header()     two words, one of which points to the thread's table of dynamic TLS
 * CPU_MARK, cpu_go_back() setjmp and longjmp that no program can wrap */
#if defined __x86_64__
#include "arch/x86_64/interrupted.h"
#else
#include "arch/aarch64/interrupted.h"
#endif

#endif
