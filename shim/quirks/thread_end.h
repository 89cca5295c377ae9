/* What each part does when a thread ends. One pthread key serves them all.
 *
 * Assumed: the values of the first 32 keys need no malloc, and a libc that dlmopen loads numbers
 * its keys from 0 again but shares each thread's values. So we take the last of those 32.
 *
 * If not: the key's block is allocated at the thread's start, which callers allow for. */
#ifndef DANGLE_QUIRKS_THREAD_END_H
#define DANGLE_QUIRKS_THREAD_END_H

/* In the order that they run. */
enum thread_end_step {
    THREAD_END_HANDLES,
    THREAD_END_HEAP,
    THREAD_END_NAME,
    THREAD_END_ENVIRONMENT,
    THREAD_END_SIGNAL_STACK,
    THREAD_END_STEPS
};

/* Runs action once when the calling thread ends. The first call in a thread may call malloc. */
void at_thread_end(enum thread_end_step step, void (*action)(void));

#endif
