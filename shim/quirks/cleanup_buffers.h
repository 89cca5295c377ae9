/* Assumed: glibc keeps a list of buffers on each thread's stack. longjmp and pthread_exit run those
 * that they pass, going by address, while the frames are still whole. The two functions are part
 * of its ABI, though no header declares them.
 *
 * If not: a scope that is left by a jump is not ended, and its handles live on. */
#ifndef DANGLE_QUIRKS_CLEANUP_BUFFERS_H
#define DANGLE_QUIRKS_CLEANUP_BUFFERS_H

#include <pthread.h>

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names
#pragma GCC visibility push(default)
void _pthread_cleanup_push(struct _pthread_cleanup_buffer *buffer, void (*action)(void *),
                           void *argument);
void _pthread_cleanup_pop(struct _pthread_cleanup_buffer *buffer, int execute);
#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier)

#endif
