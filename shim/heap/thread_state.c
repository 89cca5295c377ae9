#include "heap/thread_state.h"

#include "base/sys.h"

__thread struct thread_state this_thread;

void thread_reseed(void)
{
    uint64_t thread = (uint64_t)SYS(gettid);
    this_thread.random = hash_step(hash_step(sys_microseconds(), thread), (uintptr_t)&this_thread);
}
