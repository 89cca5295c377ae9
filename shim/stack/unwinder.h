/* libunwind, kept from doing harm. It interprets all call frame information, but it is mapped
 * privately and sees nothing but through our accessors: it takes no lock, owns no descriptor, and
 * calls nothing that the program can wrap. */
#ifndef DANGLE_STACK_UNWINDER_H
#define DANGLE_STACK_UNWINDER_H

#include "arch/cpu.h"
#include "stack/cfi.h"

/* Callers must hold a lock, and need this much stack. */
#define UNWINDER_STACK_SIZE (64 * KIB)

/* Loads libunwind if no one has tried, and says whether it works. */
bool unwinder_start(void);

enum unwound {
    UNWOUND_FAILED,
    UNWOUND_OUTERMOST,
    UNWOUND_CALLER
};

/* Steps the frame at registers->value[CPU_PC]. With `are_marks` it reads no stack: see MARK_SP. */
enum unwound unwinder_step(const struct cfi *cfi, const struct registers *registers, bool are_marks,
                           struct frame *caller);

#endif
