/* longevity live|survivors|threads COUNT: prints, after a tenth of the work and after all of it,
 * the nanoseconds per step so far, the MiB in use, the mappings and the milliseconds of a fork. */
#include "bench/stopwatch.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    BLOCK_SIZE = 24,
    ONE_SURVIVOR_IN = 1000,
    LINE_SIZE = 512
};

static void **latest;

static void keep_block(void)
{
    void **block = malloc(BLOCK_SIZE);
    if (!block)
        exit(EXIT_FAILURE);
    *block = latest;
    latest = block;
}

/* One call site for all, so that nothing can tell the survivors in advance. */
static void keep_one_in_many(void)
{
    static unsigned long step;
    void **block = malloc(BLOCK_SIZE);
    if (!block || step++ % ONE_SURVIVOR_IN != 0) {
        free(block);
        return;
    }
    *block = latest;
    latest = block;
}

static void *live_briefly(void *unused)
{
    free(malloc(BLOCK_SIZE));
    return unused;
}

static void run_thread(void)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, live_briefly, NULL) != 0 || pthread_join(thread, NULL) != 0)
        exit(EXIT_FAILURE);
}

/* The sum of the numbers after label, or with no label the number of lines. */
static long total_in(const char *path, const char *label)
{
    long total = 0;
    char line[LINE_SIZE];
    FILE *file = fopen(path, "r");
    while (file && fgets(line, sizeof line, file))
        if (!label || strncmp(line, label, strlen(label)) == 0)
            total += label ? strtol(line + strlen(label), NULL, 10) : 1;
    if (file)
        fclose(file);
    return total;
}

static double fork_milliseconds(void)
{
    double start = nanoseconds();
    if (fork() == 0)
        _exit(0);
    wait(NULL);
    return (nanoseconds() - start) / 1e6;
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: longevity live|survivors|threads COUNT\n", stderr);
        return EXIT_FAILURE;
    }
    void (*step)(void) = strcmp(argv[1], "live") == 0        ? keep_block
                         : strcmp(argv[1], "survivors") == 0 ? keep_one_in_many
                                                             : run_thread;
    long count = strtol(argv[2], NULL, 10);
    double spent = 0;
    for (long done = 0, goal = count / 10; done < count; goal = count) {
        double start = nanoseconds();
        for (; done < goal; done++)
            step();
        spent += nanoseconds() - start;
        long kib =
            total_in("/proc/self/smaps_rollup", "Pss:") + total_in("/proc/self/status", "VmPTE:");
        printf("%ld %f %ld %ld %f\n", done, spent / (double)done, kib >> 10,
               total_in("/proc/self/maps", NULL), fork_milliseconds());
    }
    return EXIT_SUCCESS;
}
