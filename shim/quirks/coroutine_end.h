/* Assumed: every function that makecontext starts returns to one address in libc, so a stack that
 * holds that address is a coroutine's. It is found by making a context and looking.
 *
 * If not: a coroutine whose stack is an array on a thread's own is not noticed, and the leak check
 * leaves out the frames beyond it. */
#ifndef DANGLE_QUIRKS_COROUTINE_END_H
#define DANGLE_QUIRKS_COROUTINE_END_H

#include <stdint.h>

uintptr_t coroutine_end_address(void);

#endif
