/* Ways to stand in front of a function that returns twice or takes any number of arguments, which
 * no C function can call on its caller's behalf. Each macro defines a function in assembly.
 *
 * CPU_DIVERT(name, chooser) exports name. It calls chooser with its own first three arguments, and
 * jumps to the function that this returns, with the stack and the integer arguments untouched.
 *
 * CPU_CAPTURE(name, getter, finish) defines the local function name(context, other). It calls the
 * getcontext that getter returns, with its caller's registers, and then jumps to
 * finish(context, other, pc, sp), which should give the last two to cpu_resume_at.
 *
 * CPU_MOVING_HANDLER(name, mover, handler) defines the hidden signal handler name. It calls
 * mover(number, info, context, sp), which may copy the kernel's frame to another stack and returns
 * how far it has moved it, and then jumps to handler as if the kernel had put the frame there.
 *
 * cpu_is_signal_frame()      whether info and context are where the kernel puts them, given sp
 * cpu_shift_signal_frame()   corrects the pointers that a copied frame has into itself
 * cpu_waiting_context()      of a context that is at a handler's first instruction: that handler's
 * cpu_shift_waiting()        corrects such a context for its handler's frame having moved */
#ifndef DANGLE_ARCH_DIVERT_H
#define DANGLE_ARCH_DIVERT_H

#include <signal.h>
#include <stdbool.h>

#define CPU_FUNCTION(name, body)                                                                   \
    ".pushsection .text\n.p2align 4\n.type " #name ", %function\n" #name                           \
    ":\n.cfi_startproc\n" body ".cfi_endproc\n.size " #name ", . - " #name "\n.popsection\n"

#ifdef __aarch64__
#include "arch/aarch64/divert.h"
#else
#include "arch/x86_64/divert.h"
#endif

#endif
