/* Stops the other threads, in a way that they cannot tell from not being scheduled. */
#ifndef DANGLE_STOP_STOP_H
#define DANGLE_STOP_STOP_H

#include "base/memory.h"
#include "stop/interruption.h"

/* What to do about a thread that sleeps. Waking one has a cost, and where its system call cannot be
 * seen, may cut that short. */
enum sleepers {
    SLEEPERS_STOP,         /* their registers are needed */
    SLEEPERS_STOP_IF_SEEN, /* the others stop within a tick of the clock if they wake */
    SLEEPERS_LEAVE         /* unless they have been seen to wake */
};

/* False if some thread would not stop: call threads_resume either way. A stopped thread may hold
 * any lock, so take those that you need first. Keep the program's handlers from running meanwhile.
 * If another thread is stopping us, this waits for its turn. */
bool threads_stop(enum sleepers sleepers);
void threads_resume(void);

/* From now on, *count is how many threads are stopped or still on their way back. Such a thread
 * takes any signal that is pending for the process, even one that the kernel meant for another. */
void threads_count_absent(_Atomic uint32_t *count);

/* In a forked child, which has no other threads to resume. */
void threads_forget(void);

struct stopped_thread {
    pid_t tid;
    uintptr_t descriptor; /* its pthread_t, if where is set */
    /* NULL for the caller, for a sleeper that was not woken, and for one with every signal blocked.
     * The last stops when it lets signals in again. */
    const struct interruption *where;
};

/* Between the two: yields every thread that has not ended, from *cursor = 0 until it is false. */
bool threads_next(size_t *cursor, struct stopped_thread *thread);

/* Where we keep copies of their registers. */
struct range threads_memory(void);

#endif
