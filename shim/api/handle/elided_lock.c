#include "api/handle/elided_lock.h"

#include "arch/cpu.h"

#define FIRST_PAUSES 256
#define MOST_PAUSES 2048

/* Each change of hands moves all the hot records to another core, which costs many times what is
 * done under the lock. Looking seldom lets the holder get on with a run of calls. */
void elided_lock_wait(struct lock *lock)
{
    for (unsigned pauses = FIRST_PAUSES; pauses <= MOST_PAUSES; pauses *= 2) {
        for (unsigned i = 0; i < pauses; i++)
            cpu_relax();
        if (lock_try(lock))
            return;
    }
    lock_wait(lock);
}
