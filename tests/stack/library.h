/* A library that is built in several ways, with and without unwind data. */
#ifndef DANGLE_TESTS_STACK_LIBRARY_H
#define DANGLE_TESTS_STACK_LIBRARY_H

typedef long action(long *block);

/* Each calls act(block) through frames of many shapes. The second never returns. */
long library_call(action *act, long *block, int count);
long library_call_forever(action *act, long *block, int count);

/* An action that calls nothing. */
long library_read(long *block);

#endif
