/* How to get from a frame to its caller's, worked out once for each instruction. */
#ifndef DANGLE_STACK_RULE_H
#define DANGLE_STACK_RULE_H

#include "arch/cpu.h"
#include "elf/module.h"

/* The CFA is the caller's stack pointer. */
enum rule_kind {
    RULE_UNKNOWN,   /* not learnt yet */
    RULE_BY_SP,     /* CFA = sp + cfa_words */
    RULE_BY_FP,     /* CFA = fp + cfa_words */
    RULE_REALIGNED, /* CFA = *(fp - cfa_words), the caller's fp = *fp */
    RULE_SIGNAL,    /* a ucontext_t lies CPU_SIGNAL_CONTEXT above sp */
    RULE_NO_DATA,   /* the frame pointer is the best guess */
    RULE_INTRICATE, /* too much to say here: see rule_step_slowly */
    RULE_LAST,
};

/* Where a call pushes the return address, that needs no bits. */
#define RULE_RETURN_BITS (CPU_CALL_PUSHES ? 1 : 17)
#define RULE_CFA_BITS (CPU_CALL_PUSHES ? 20 : 17)
#define RULE_FP_BITS (CPU_CALL_PUSHES ? 8 : 3)
#define RULE_BITS (4 + RULE_RETURN_BITS + RULE_CFA_BITS + RULE_FP_BITS)

struct rule {
    uint64_t kind : 3;
    uint64_t is_ours : 1;
    /* The caller's fp is this far under the return address; 0 if it is kept. */
    uint64_t fp_words : RULE_FP_BITS;
    uint64_t cfa_words : RULE_CFA_BITS;
    /* The return address is this far under the CFA; 0 if it is still in its register. */
    uint64_t return_words : RULE_RETURN_BITS;
};

static inline uintptr_t rule_return_words(struct rule rule)
{
    return CPU_CALL_PUSHES ? 1 : rule.return_words;
}

/* Callers of these take turns, and need UNWINDER_STACK_SIZE of stack. */

/* pc is the last byte of a call, unless it is where a signal interrupted. *is_outermost tells the
 * RULE_LAST of a frame that has no caller from that of one whose caller cannot be found. */
struct rule rule_learn(const struct module *module, uintptr_t pc, bool is_interrupted,
                       bool *is_outermost);

/* Unknown registers hold UINTPTR_MAX. */
bool rule_step_slowly(const struct module *module, const struct registers *registers,
                      struct frame *caller);

#endif
