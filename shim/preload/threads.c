/* A new thread needs its signal stack before its first fault, which may precede its first malloc.
 */
#include "preload/next_symbol.h"
#include "preload/signals/masks.h"
#include "preload/start.h"

#include <pthread.h>
#include <stdatomic.h>

struct launch {
    void *(*routine)(void *);
    void *argument;
    signal_mask pretended;
    _Atomic bool is_taken;
};

DECLARE_NEXT(pthread_create);

/* In our data, where the leak check finds an argument that only a starting thread has. */
#define MOST_STARTING 256
static struct launch launches[MOST_STARTING];

static struct launch *take_launch(void)
{
    for (size_t i = 0; i < MOST_STARTING; i++)
        if (!launches[i].is_taken && !atomic_exchange(&launches[i].is_taken, true))
            return &launches[i];
    return NULL;
}

static void give_back(struct launch *launch)
{
    launch->argument = NULL;
    launch->is_taken = false;
}

static void *run_thread(void *context)
{
    struct launch *launch = context;
    void *(*routine)(void *) = launch->routine;
    void *volatile argument = launch->argument;
    masks_adopt(launch->pretended);
    give_back(launch);
    start_thread();

    void *result = routine(argument);
    /* glibc keeps the stack for the next thread. */
    argument = NULL;
    start_wipe_dead_stack();
    return result;
}

static bool sets_its_own_mask(const pthread_attr_t *attributes)
{
    sigset_t set;
    return attributes && pthread_attr_getsigmask_np(attributes, &set) == 0;
}

EXPORT int pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                          void *(*routine)(void *), void *argument)
{
    /* With so many still starting, this one sets itself up when it first allocates. */
    struct launch *launch = take_launch();
    if (!launch)
        return NEXT(pthread_create)(thread, attributes, routine, argument);
    sigset_t set;
    pthread_sigmask(SIG_BLOCK, NULL, &set);
    launch->routine = routine;
    launch->argument = argument;
    launch->pretended = sets_its_own_mask(attributes) ? 0 : mask_of(&set);
    int error = NEXT(pthread_create)(thread, attributes, run_thread, launch);
    if (error)
        give_back(launch);
    return error;
}
