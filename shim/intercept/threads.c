/* A new thread needs its signal stack before its first fault, which may precede its first malloc.
 */
#include "base/compat.h"
#include "base/sandbox.h"
#include "intercept/export.h"
#include "intercept/init.h"
#include "intercept/signals/masks.h"
#include "quirks/thread_descriptor.h"
#include "scan/holds_roots.h"

#include <pthread.h>
#include <stdatomic.h>
#include <threads.h>

struct thread_start {
    any_function *routine;
    void *argument;
    signal_mask shown;
    const struct sandbox *sandbox;
    _Atomic bool is_taken;
};

DECLARE_GLIBC(pthread_create);
DECLARE_GLIBC(thrd_create);

/* In our data, where the leak check finds an argument that only a starting thread has. */
#define MOST_STARTING 256
static struct thread_start starts[MOST_STARTING] HOLDS_ROOTS;

/* NULL if so many are still starting that this one must set itself up when it first allocates. */
static struct thread_start *take_start(any_function *routine, void *argument, signal_mask shown)
{
    for (struct thread_start *start = starts; start < starts + MOST_STARTING; start++) {
        if (!start->is_taken && !atomic_exchange(&start->is_taken, true)) {
            start->routine = routine;
            start->argument = argument;
            start->shown = shown;
            start->sandbox = sandbox_of_thread();
            return start;
        }
    }
    return NULL;
}

static void give_back(struct thread_start *start)
{
    start->argument = NULL;
    start->is_taken = false;
}

static any_function *begin(struct thread_start *start, void *volatile *argument)
{
    any_function *routine = start->routine;
    *argument = start->argument;
    sandbox_inherit(start->sandbox);
    masks_adopt(start->shown);
    give_back(start);
    init_thread();
    return routine;
}

/* glibc keeps the stack for the next thread. */
static void end(void *volatile *argument)
{
    *argument = NULL;
    thread_stacks_leave();
}

static void *run_thread(void *start)
{
    void *volatile argument = NULL;
    void *(*routine)(void *) = (void *(*)(void *))begin(start, &argument);
    void *result = routine(argument);
    end(&argument);
    return result;
}

static int run_c11_thread(void *start)
{
    void *volatile argument = NULL;
    thrd_start_t routine = (thrd_start_t)begin(start, &argument);
    int result = routine(argument);
    end(&argument);
    return result;
}

EXPORT int pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                          void *(*routine)(void *), void *argument)
{
    sigset_t own_mask;
    signal_mask shown = libc_thread_mask(attributes, &own_mask) ? 0 : masks_shown();
    struct thread_start *start = take_start((any_function *)routine, argument, shown);
    if (!start)
        return GLIBC(pthread_create)(thread, attributes, routine, argument);
    int error = GLIBC(pthread_create)(thread, attributes, run_thread, start);
    if (error)
        give_back(start);
    return error;
}

EXPORT int thrd_create(thrd_t *thread, thrd_start_t routine, void *argument)
{
    struct thread_start *start = take_start((any_function *)routine, argument, masks_shown());
    if (!start)
        return GLIBC(thrd_create)(thread, routine, argument);
    int result = GLIBC(thrd_create)(thread, run_c11_thread, start);
    if (result != thrd_success)
        give_back(start);
    return result;
}
