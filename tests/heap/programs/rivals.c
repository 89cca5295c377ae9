/* Two threads give up one block at the same moment, in each of many children. Every child must die
 * of a report. */
#include "support/scenario.h"

#include <stdatomic.h>

#define CHILDREN 40

static char *contested;
static atomic_int arrived;

static void *give_up(void *resizes)
{
    for (arrived++; arrived < 2;)
        continue;
    if (resizes)
        return realloc(contested, 50);
    free(contested);
    return NULL;
}

static void race(void *first_resizes, void *second_resizes)
{
    for (int i = 0; i < CHILDREN; i++) {
        pid_t child = fork();
        if (child == 0) {
            alarm(20);
            /* Enough for the stack to have had its fences. */
            for (int k = 0; k < (i % 4 ? 2000 : 1); k++)
                contested = malloc(40);
            pthread_t thread = start_thread(give_up, first_resizes);
            give_up(second_resizes);
            pthread_join(thread, NULL);
            _exit(0);
        }
        int status = 0;
        CHECK(waitpid(child, &status, 0) == child && WIFSIGNALED(status) &&
              WTERMSIG(status) == SIGABRT);
    }
}

SCENARIO(free_and_free)
{
    race(NULL, NULL);
}

SCENARIO(free_and_realloc)
{
    race(NULL, "");
}

SCENARIO(realloc_and_realloc)
{
    race("", "");
}
