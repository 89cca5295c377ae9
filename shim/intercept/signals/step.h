/* Going on after a trap: the instruction runs alone on scratch memory, while the threads that are
 * running are stopped so that none of them uses it unseen. Threads take turns from diagnosis to the
 * step's end.
 */
#ifndef DANGLE_INTERCEPT_SIGNALS_STEP_H
#define DANGLE_INTERCEPT_SIGNALS_STEP_H

#include "heap/heap.h"

enum step_result {
    STEP_FAILED,
    STEP_BEGUN,
    STEP_LEFT_OPEN, /* the page will trap no more */
};

/* Call with signals blocked. The thread may have the turn already. */
void step_take_turn(void);

/* Does nothing while a step is under way, or if the turn is not this thread's. */
void step_end_turn(void);

/* Lets another thread finish with its trap. */
void step_wait_for_others(void);

/* Opens the page at address, and any that the same instruction has needed in this turn. */
enum step_result step_begin(uintptr_t address, const struct block *freed, bool can_step,
                            ucontext_t *context);

bool step_is_under_way(void);

/* Closes them, and keeps the turn. False if this thread was not stepping. */
bool step_end(ucontext_t *context);

#endif
