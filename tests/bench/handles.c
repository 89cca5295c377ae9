/* Handles beside raw pointers and glibc, as ratios from one run. Unless DANGLE_OPTIONS is set, it
 * runs with depth=0. */
#include "handles.h"

#include <float.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define RUNS 9

double nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static _Noreturn void give_up(const char *reason)
{
    fprintf(stderr, "bench-handles: %s\n", reason);
    exit(EXIT_FAILURE);
}

static long run_once(workload *work, double *best)
{
    double start = nanoseconds();
    long checksum = work();
    double time = nanoseconds() - start;
    *best = time < *best ? time : *best;
    return checksum;
}

double measure(size_t operations, workload *subject)
{
    double best = DBL_MAX;
    for (int run = 0; run < RUNS; run++)
        run_once(subject, &best);
    return best / (double)operations;
}

void compare(const char *title, size_t operations, workload *baseline, workload *subject)
{
    double best_baseline = DBL_MAX;
    double best_subject = DBL_MAX;
    for (int run = 0; run < RUNS; run++)
        if (run_once(baseline, &best_baseline) != run_once(subject, &best_subject))
            give_up("the checksums differ");
    print_row(title, best_baseline / (double)operations, best_subject / (double)operations);
}

void print_heading(const char *title, const char *baseline, const char *subject)
{
    printf("%s%-50s %9s %9s %7s\n", title ? "\n" : "", title ? title : "", baseline, subject,
           "ratio");
}

void print_row(const char *title, double baseline, double subject)
{
    printf("  %-48s %9.2f %9.2f %6.2fx\n", title, baseline, subject, subject / baseline);
}

const char *title_of(const char *format, ...)
{
    static char title[80];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(title, sizeof title, format, arguments);
    va_end(arguments);
    return title;
}

void *must_have(void *memory)
{
    if (!memory)
        give_up("out of memory");
    return memory;
}

dg_handle must_live(dg_handle h)
{
    if (!h.bits)
        give_up("out of memory for handles");
    return h;
}

int main(int argc, char **argv)
{
    static void (*const parts[])(void) = {bench_access, bench_allocation, bench_zones};
    if (argc > 1)
        give_up("it takes no arguments");
    if (!getenv("DANGLE_OPTIONS")) {
        setenv("DANGLE_OPTIONS", "depth=0", 1);
        execv("/proc/self/exe", argv);
        give_up("cannot start again with depth=0");
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    printf("Handles, with DANGLE_OPTIONS=%s. Times are in ns, the best of %d runs.\n",
           getenv("DANGLE_OPTIONS"), RUNS);
    /* Each part starts with both heaps empty. */
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        pid_t child = fork();
        if (child == 0) {
            parts[i]();
            exit(EXIT_SUCCESS);
        }
        int status = 0;
        if (child < 0 || waitpid(child, &status, 0) != child || status != 0)
            give_up("a part failed");
    }
    return EXIT_SUCCESS;
}
