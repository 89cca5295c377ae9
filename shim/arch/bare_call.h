/* Finds the system calls that code makes by itself with a constant number, and makes one fault.
 *
 * cpu_find_bare_call()   the instruction of the first such call in the code, or NULL
 * cpu_faulting_call      replaces it, and raises SIGSEGV with every register unchanged
 * cpu_call_instruction   puts it back
 * cpu_is_calling()       whether a context at that instruction is about to make the call */
#ifndef DANGLE_ARCH_BARE_CALL_H
#define DANGLE_ARCH_BARE_CALL_H

#include "arch/interrupted.h"

#if defined __x86_64__
#include "arch/x86_64/bare_call.h"
#else
#include "arch/aarch64/bare_call.h"
#endif

#endif
