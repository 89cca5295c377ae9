/* Programs that end, or lose what a report needs, in unusual ways. Each has a bug if asked to. */
#include "support/scenario.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>

static char *volatile kept;

static NOINLINE void maybe_lose(void)
{
    kept = make_block(33);
    for (int i = 0; has_bug && i < 10; i++)
        write_byte(make_block(77));
}

static void *hold_a_block(void *ready)
{
    char *volatile block = make_block(55);
    pthread_barrier_wait(ready);
    while (block)
        pause();
    return NULL;
}

static void start_holder(void)
{
    static pthread_barrier_t ready;
    pthread_barrier_init(&ready, NULL, 2);
    start_thread(hold_a_block, &ready);
    pthread_barrier_wait(&ready);
}

SCENARIO(bare_exit_group)
{
    maybe_lose();
#ifdef __x86_64__
    __asm__ volatile("mov $231, %eax; mov $3, %edi; syscall");
#else
    __asm__ volatile("mov x0, #3; mov x8, #94; svc #0");
#endif
}

SCENARIO(exit_group_through_libc)
{
    maybe_lose();
    syscall(SYS_exit_group, 3);
}

SCENARIO(underscore_exit)
{
    maybe_lose();
    printf("never flushed");
    _exit(3);
}

SCENARIO(quick)
{
    maybe_lose();
    quick_exit(3);
}

SCENARIO(in_a_jail)
{
    CHECK(unshare(CLONE_NEWUSER) == 0 && chroot(".") == 0);
    start_holder();
    maybe_lose();
    exit(3);
}

SCENARIO(in_a_namespace)
{
    CHECK(unshare(CLONE_NEWUSER | CLONE_NEWPID) == 0);
    int status = 0;
    if (fork() > 0 && wait(&status) > 0)
        exit(WEXITSTATUS(status));
    start_holder();
    maybe_lose();
    exit(3);
}

SCENARIO(without_descriptors)
{
    CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, 64}) == 0);
    maybe_lose();
    while (open("/dev/null", O_RDONLY) >= 0)
        continue;
    exit(3);
}

SCENARIO(child_leaves_at_once)
{
    maybe_lose();
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    follow(child);
}

SCENARIO(aborts)
{
    maybe_lose();
    abort();
}

SCENARIO(is_terminated)
{
    maybe_lose();
    raise(SIGTERM);
}

SCENARIO(crashes)
{
    maybe_lose();
    write_byte((char *)(uintptr_t)has_bug);
}

SCENARIO(keeps_only_the_middle)
{
    maybe_lose();
    kept += 5;
}

SCENARIO(stderr_captured)
{
    int saved = dup(STDERR_FILENO);
    dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
    maybe_dangle();
    dup2(saved, STDERR_FILENO);
}

SCENARIO(stderr_closed)
{
    close(STDERR_FILENO);
    maybe_dangle();
}

SCENARIO(stderr_reused)
{
    close(STDERR_FILENO);
    CHECK(open("data", O_WRONLY | O_CREAT, S_IRWXU) == STDERR_FILENO);
    maybe_dangle();
}

/* Waits at a FIFO until the test has seen the end of our output. */
SCENARIO(detaches)
{
    CHECK(daemon(1, 0) == 0);
    alarm(60);
    dprintf(open("fifo", O_WRONLY), "%d", getpid());
    maybe_dangle();
}

static ssize_t dangle_when_flushed(UNUSED void *cookie, UNUSED const char *bytes, size_t size)
{
    maybe_dangle();
    return (ssize_t)size;
}

/* libc calls a stream's method for the last time after every exit handler. */
static ssize_t write_again_later(void *later, UNUSED const char *bytes, size_t size)
{
    static char buffer[64];
    setvbuf(*(FILE **)later, buffer, _IOFBF, sizeof buffer);
    fputs("late", *(FILE **)later);
    return (ssize_t)size;
}

SCENARIO(errs_in_the_last_flush)
{
    /* Newer streams are flushed first, so the second is written to after its turn. */
    static FILE *later;
    FILE *first = fopencookie(&later, "w", (cookie_io_functions_t){.write = write_again_later});
    later = fopencookie(NULL, "w", (cookie_io_functions_t){.write = dangle_when_flushed});
    fputs("early", first);
}

SCENARIO(has_no_memory_left)
{
    maybe_lose();
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){0, 0}) == 0);
    exit(3);
}
