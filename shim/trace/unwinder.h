/* libunwind, kept from doing harm. It decodes all unwind data, but through our accessors: it takes
 * no loader lock, owns no descriptor and exports nothing into the program. */
#ifndef DANGLE_TRACE_UNWINDER_H
#define DANGLE_TRACE_UNWINDER_H

#include "arch/cpu.h"

/* How to get from a frame to its caller's. The CFA is the caller's stack pointer, and the return
 * address lies just under it. */
enum rule_kind {
    RULE_UNKNOWN,   /* not learnt yet */
    RULE_BY_SP,     /* CFA = sp + cfa_words */
    RULE_BY_FP,     /* CFA = fp + cfa_words */
    RULE_REALIGNED, /* CFA = *(fp - cfa_words), the caller's fp = *fp */
    RULE_SIGNAL,    /* a ucontext_t lies at sp */
    RULE_NO_DATA,   /* the frame pointer is the best guess */
    RULE_INTRICATE, /* needs every register: see unwinder_step */
    RULE_OUTERMOST,
};

#define RULE_CFA_BITS 20
#define RULE_FP_BITS 8

struct rule {
    uint32_t kind : 3;
    uint32_t is_ours : 1;
    uint32_t fp_words : RULE_FP_BITS; /* the caller's fp is this far under the CFA; 0 if kept */
    uint32_t cfa_words : RULE_CFA_BITS;
};

/* Loads libunwind if no one has tried. It calls dlopen, so not from inside the loader. */
void unwinder_load(void);

/* Set while this thread does that: what it allocates meanwhile is ours, not the program's. */
extern __thread bool unwinder_is_loading;

/* Set while this thread is inside libunwind, with every signal blocked. */
extern __thread bool unwinder_is_running;

/* These two need UNWINDER_STACK_SIZE of stack, and callers take turns. */
#define UNWINDER_STACK_SIZE (64 * KIB)
struct rule unwinder_rule_at(uintptr_t pc);
bool unwinder_step(const struct registers *registers, struct frame *caller);

#endif
