/* Ways to stand in front of a function that returns twice or takes any number of arguments, which
 * no C function can call on its caller's behalf. Each macro defines a function in assembly.
 *
 * CPU_DIVERT(name, chooser) exports name. It calls chooser with its own first three arguments, and
 * jumps to the function that this returns, with the stack and the integer arguments untouched.
 *
 * CPU_CAPTURE(name, getter, finish) defines the local function name(context, other). It calls the
 * getcontext that getter returns, with its caller's registers, and then jumps to
 * finish(context, other, pc, sp), which should give the last two to cpu_resume_at. */
#ifndef DANGLE_ARCH_DIVERT_H
#define DANGLE_ARCH_DIVERT_H

#define CPU_FUNCTION(name, body)                                                                   \
    ".pushsection .text\n.p2align 4\n.type " #name ", %function\n" #name                           \
    ":\n.cfi_startproc\n" body ".cfi_endproc\n.size " #name ", . - " #name "\n.popsection\n"

#ifdef __aarch64__
#include "arch/aarch64/divert.h"
#else
#include "arch/x86_64/divert.h"
#endif

#endif
