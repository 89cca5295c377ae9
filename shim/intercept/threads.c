/* A new thread needs its signal stack before its first fault, which may precede its first malloc.
 */
#include "base/compat.h"
#include "base/sandbox.h"
#include "intercept/init.h"
#include "intercept/next_symbol.h"
#include "intercept/signals/masks.h"
#include "quirks/thread_descriptor.h"
#include "scan/holds_roots.h"

#include <pthread.h>
#include <stdatomic.h>
#include <threads.h>

struct launch {
    any_function *routine;
    void *argument;
    signal_mask pretended;
    const struct sandbox *sandbox;
    _Atomic bool is_taken;
};

DECLARE_NEXT(pthread_create);
DECLARE_NEXT(thrd_create);

/* In our data, where the leak check finds an argument that only a starting thread has. */
#define MOST_STARTING 256
static struct launch launches[MOST_STARTING] HOLDS_ROOTS;

/* NULL if so many are still starting that this one must set itself up when it first allocates. */
static struct launch *take_launch(any_function *routine, void *argument, signal_mask pretended)
{
    for (struct launch *launch = launches; launch < launches + MOST_STARTING; launch++) {
        if (!launch->is_taken && !atomic_exchange(&launch->is_taken, true)) {
            launch->routine = routine;
            launch->argument = argument;
            launch->pretended = pretended;
            launch->sandbox = sandbox_of_thread();
            return launch;
        }
    }
    return NULL;
}

static void give_back(struct launch *launch)
{
    launch->argument = NULL;
    launch->is_taken = false;
}

static any_function *begin(struct launch *launch, void *volatile *argument)
{
    any_function *routine = launch->routine;
    *argument = launch->argument;
    sandbox_inherit(launch->sandbox);
    masks_adopt(launch->pretended);
    give_back(launch);
    start_thread();
    return routine;
}

/* glibc keeps the stack for the next thread. */
static void end(void *volatile *argument)
{
    *argument = NULL;
    thread_stacks_leave();
}

static void *run_thread(void *launch)
{
    void *volatile argument = NULL;
    void *(*routine)(void *) = (void *(*)(void *))begin(launch, &argument);
    void *result = routine(argument);
    end(&argument);
    return result;
}

static int run_c11_thread(void *launch)
{
    void *volatile argument = NULL;
    thrd_start_t routine = (thrd_start_t)begin(launch, &argument);
    int result = routine(argument);
    end(&argument);
    return result;
}

EXPORT int pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                          void *(*routine)(void *), void *argument)
{
    sigset_t own_mask;
    signal_mask pretended = libc_thread_mask(attributes, &own_mask) ? 0 : masks_shown();
    struct launch *launch = take_launch((any_function *)routine, argument, pretended);
    if (!launch)
        return NEXT(pthread_create)(thread, attributes, routine, argument);
    int error = NEXT(pthread_create)(thread, attributes, run_thread, launch);
    if (error)
        give_back(launch);
    return error;
}

EXPORT int thrd_create(thrd_t *thread, thrd_start_t routine, void *argument)
{
    struct launch *launch = take_launch((any_function *)routine, argument, masks_shown());
    if (!launch)
        return NEXT(thrd_create)(thread, routine, argument);
    int result = NEXT(thrd_create)(thread, run_c11_thread, launch);
    if (result != thrd_success)
        give_back(launch);
    return result;
}
