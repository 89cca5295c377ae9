#include "quirks/thread_end.h"

#include <pthread.h>
#include <stdbool.h>

#define LAST_INLINE_KEY 31

static __thread void (*actions[THREAD_END_STEPS])(void);

static pthread_key_t key;
static bool has_key;

static void run_actions(void *unused)
{
    (void)unused;
    for (enum thread_end_step step = 0; step < THREAD_END_STEPS; step++) {
        void (*action)(void) = actions[step];
        actions[step] = NULL;
        if (action)
            action();
    }
}

static void create_key(void)
{
    pthread_key_t passed[LAST_INLINE_KEY];
    unsigned count = 0;
    while ((has_key = pthread_key_create(&key, run_actions) == 0) && key < LAST_INLINE_KEY &&
           count < LAST_INLINE_KEY)
        passed[count++] = key;
    while (count > 0)
        pthread_key_delete(passed[--count]);
}

void at_thread_end(enum thread_end_step step, void (*action)(void))
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_key);
    actions[step] = action;
    if (has_key)
        pthread_setspecific(key, actions);
}
