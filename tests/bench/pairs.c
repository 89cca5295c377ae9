/* pairs KIND: prints the elapsed nanoseconds, and those outside the kernel, for one malloc and one
 * free. The floor kinds use no allocator: they do only what the kernel must do for a pair. */
#include "base/compat.h"
#include "bench/stopwatch.h"

#include <linux/userfaultfd.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    BLOCK_SIZE = 48,
    BATCH = 256,
    GUARD_INSTALL = 102
};

#define RUN_NANOSECONDS 1e9

static double deadline;
static bool touches = true;
static atomic_long pairs;

static char *allocate(void)
{
    volatile char *block = malloc(BLOCK_SIZE);
    if (!block)
        exit(EXIT_FAILURE);
    if (touches)
        *block = 1;
    return (char *)block;
}

static void *make_pairs(void *unused)
{
    long count = 0;
    for (; nanoseconds() < deadline; count += BATCH)
        for (int i = 0; i < BATCH; i++)
            free(allocate());
    pairs += count;
    return unused;
}

/* Whole batches change hands, so that the queue costs little. */
enum {
    QUEUED = 4
};
static char *queue[QUEUED][BATCH];
static atomic_long produced, consumed;
static atomic_bool is_over;

static void *consume(void *unused)
{
    while (!is_over || consumed < produced) {
        if (consumed == produced) {
            sched_yield();
            continue;
        }
        for (int i = 0; i < BATCH; i++)
            free(queue[consumed % QUEUED][i]);
        consumed++;
        pairs += BATCH;
    }
    return unused;
}

static void *produce(void *unused)
{
    while (nanoseconds() < deadline) {
        if (produced - consumed == QUEUED) {
            sched_yield();
            continue;
        }
        for (int i = 0; i < BATCH; i++)
            queue[produced % QUEUED][i] = allocate();
        produced++;
    }
    is_over = true;
    return unused;
}

static void run_together(void *(*first)(void *), void *(*second)(void *))
{
    pthread_t other;
    if (pthread_create(&other, NULL, second, NULL) != 0)
        exit(EXIT_FAILURE);
    first(NULL);
    pthread_join(other, NULL);
}

static bool map_with_userfaultfd(char *view, size_t size)
{
    static int fd;
    if (fd == 0) {
        fd = (int)syscall(SYS_userfaultfd, UFFD_USER_MODE_ONLY);
        ioctl(fd, UFFDIO_API, &(struct uffdio_api){UFFD_API, UFFD_FEATURE_MINOR_SHMEM, 0});
    }
    struct uffdio_range range = {(unsigned long)view, size};
    return ioctl(fd, UFFDIO_REGISTER,
                 &(struct uffdio_register){range, UFFDIO_REGISTER_MODE_MINOR, 0}) == 0 &&
           ioctl(fd, UFFDIO_CONTINUE, &(struct uffdio_continue){range, 0, 0}) == 0;
}

/* Mapping the pages is not timed. Returns the nanoseconds per page, or a negative number. */
static double floor_of(const char *back_end)
{
    size_t page = (size_t)getpagesize();
    size_t size = BATCH * page;
    char *slab = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    memset(slab, 1, size);
    bool is_uffd = strcmp(back_end, "uffd") == 0;
    int advice = is_uffd ? MADV_DONTNEED : GUARD_INSTALL;
    bool protects = strcmp(back_end, "mprotect") == 0;
    double spent = 0;
    for (; nanoseconds() < deadline; pairs += BATCH) {
        char *view = mremap(slab, 0, size, MREMAP_MAYMOVE);
        if (is_uffd ? !map_with_userfaultfd(view, size) : madvise(view, size, MADV_POPULATE_READ))
            return -1;
        double start = nanoseconds();
        for (char *at = view; at < view + size; at += page) {
            if (touches)
                *(volatile char *)at = 1;
            if (protects ? mprotect(at, page, PROT_NONE) : madvise(at, page, advice))
                return -1;
        }
        spent += nanoseconds() - start;
        munmap(view, size);
    }
    return spent / (double)pairs;
}

static double user_nanoseconds(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (double)usage.ru_utime.tv_sec * 1e9 + (double)usage.ru_utime.tv_usec * 1e3;
}

int main(int argc, char **argv)
{
    const char *kind = argc > 1 ? argv[1] : "";
    touches = argc <= 2 || strcmp(argv[2], "untouched") != 0;
    double user_start = user_nanoseconds();
    double start = nanoseconds();
    deadline = start + RUN_NANOSECONDS;
    if (strncmp(kind, "floor-", strlen("floor-")) == 0) {
        double each = floor_of(kind + strlen("floor-"));
        return each < 0 || printf("%f 0\n", each) < 0;
    }
    if (strcmp(kind, "one") == 0) {
        make_pairs(NULL);
    } else if (strcmp(kind, "two") == 0) {
        run_together(make_pairs, make_pairs);
    } else if (strcmp(kind, "handover") == 0) {
        run_together(produce, consume);
    } else {
        fputs("usage: pairs one|two|handover|floor-guard|floor-uffd|floor-mprotect [untouched]\n",
              stderr);
        return EXIT_FAILURE;
    }
    printf("%f %f\n", (nanoseconds() - start) / (double)pairs,
           (user_nanoseconds() - user_start) / (double)pairs);
    return EXIT_SUCCESS;
}
