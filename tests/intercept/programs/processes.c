/* However a process is made, it has its own heap, and what was freed before still traps. */
#include "support/scenario.h"

#include <link.h>
#include <sched.h>
#include <spawn.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#if !__GLIBC_PREREQ(2, 34)
// NOLINTNEXTLINE(bugprone-reserved-identifier): POSIX's name
#define _Fork fork
#define closefrom close
#endif

enum {
    BLOCKS = 40
};

static char *blocks[BLOCKS];
static char *freed_before;
static int go[2];

static void fill_heap(void)
{
    for (size_t i = 0; i < BLOCKS; i++)
        blocks[i] = make_block(1 + i * i * i * 4);
    freed_before = dangling(24);
    CHECK(pipe(go) == 0);
}

static void check_then_change(char expected, char next)
{
    for (size_t i = 0; i < BLOCKS; i++) {
        CHECK(blocks[i][0] == expected);
        blocks[i][0] = next;
    }
}

static int be_child(void *unused UNUSED)
{
    char signal_from_parent = 0;
    CHECK(read(go[0], &signal_from_parent, 1) == 1);
    check_then_change('x', 'c');
    maybe_use(freed_before);
    return 0;
}

static void be_parent(pid_t child)
{
    CHECK(child > 0);
    check_then_change('x', 'p');
    CHECK(write(go[1], "", 1) == 1);
    follow(child);
    check_then_change('p', 'x');
}

static void part_ways(long child)
{
    if (child == 0)
        _exit(be_child(NULL));
    be_parent((pid_t)child);
}

SCENARIO(by_fork)
{
    fill_heap();
    part_ways(fork());
}

SCENARIO(by_fork_without_handlers)
{
    fill_heap();
    part_ways(_Fork());
}

SCENARIO(by_system_call)
{
    fill_heap();
    part_ways(syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0));
}

SCENARIO(by_clone_on_a_heap_stack)
{
    fill_heap();
    be_parent(clone(be_child, make_block(64 * KIB) + 64 * KIB, SIGCHLD, NULL));
}

SCENARIO(by_clone_sharing_descriptors)
{
    fill_heap();
    be_parent(clone(be_child, make_block(MIB) + MIB, CLONE_FILES, NULL));
    churn(1000);
}

SCENARIO(from_a_coroutine)
{
    run_on_stack(by_fork, make_block(64 * KIB), 64 * KIB);
}

SCENARIO(with_code_in_a_block)
{
#ifdef __aarch64__
    const uint32_t return_instruction = 0xd65f03c0;
#else
    const uint32_t return_instruction = 0xc3;
#endif
    char *code = make_block(sizeof return_instruction);
    memcpy(code, &return_instruction, sizeof return_instruction);
    __builtin___clear_cache(code, code + sizeof return_instruction);
    char *page = code - (uintptr_t)code % (size_t)getpagesize();
    CHECK(mprotect(page, 1, PROT_READ | PROT_WRITE | PROT_EXEC) == 0);
    fill_heap();
    pid_t child = fork();
    ((void (*)(void))code)();
    part_ways(child);
}

SCENARIO(grandchild)
{
    fill_heap();
    pid_t child = fork();
    if (child == 0) {
        churn(3000);
        part_ways(fork());
        _exit(0);
    }
    follow(child);
}

static void allocate_in_handler(void)
{
    churn(10);
    blocks[1][1]++;
}

SCENARIO(with_handlers_that_allocate)
{
    pthread_atfork(allocate_in_handler, allocate_in_handler, allocate_in_handler);
    by_fork();
    CHECK(blocks[1][1] == 'x' + 2);
}

static atomic_bool is_over;

static int allocate_in_loader(struct dl_phdr_info *info UNUSED, size_t size UNUSED,
                              void *data UNUSED)
{
    churn(3);
    return 0;
}

static void *keep_allocating(void *unused UNUSED)
{
    while (!is_over)
        dl_iterate_phdr(allocate_in_loader, NULL);
    return NULL;
}

static void *keep_using_streams(void *stream)
{
    while (!is_over) {
        flockfile(stream);
        churn(5);
        funlockfile(stream);
        fclose(fopen("/dev/null", "w"));
    }
    return NULL;
}

static void *keep_flushing(void *unused UNUSED)
{
    while (!is_over)
        fflush(NULL);
    return NULL;
}

SCENARIO(while_threads_allocate_and_hold_streams)
{
    FILE *stream = fopen("/dev/null", "w");
    /* In the heap, so the child does not have it until it has handled a fault. */
    sigaltstack(&(stack_t){.ss_sp = make_block(64 * KIB), .ss_size = 64 * KIB}, NULL);
    pthread_t threads[] = {start_thread(keep_allocating, NULL), start_thread(keep_flushing, NULL),
                           start_thread(keep_using_streams, stream)};
    fill_heap();
    for (int round = 0; round < 20; round++) {
        pid_t child = fork();
        if (child == 0) {
            churn(300);
            fputs("the lock has been reset", stream);
        }
        part_ways(child);
    }
    is_over = true;
    for (size_t i = 0; i < 3; i++)
        pthread_join(threads[i], NULL);
}

static volatile sig_atomic_t forks_left = 20;

static void fork_in_handler(int number UNUSED)
{
    part_ways(_Fork());
    if (--forks_left > 0)
        ualarm(500, 0);
}

SCENARIO(from_a_handler_that_interrupts_malloc)
{
    fill_heap();
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = fork_in_handler}, NULL);
    ualarm(500, 0);
    while (forks_left > 0)
        churn(10);
}

static void ignore_signal(int number UNUSED)
{
}

SCENARIO(by_vfork_spawn_and_system)
{
    fill_heap();
    signal(SIGSEGV, ignore_signal);
    char *arguments[] = {strdup("true"), NULL};
    // NOLINTBEGIN(clang-analyzer-security.insecureAPI.vfork,clang-analyzer-unix.Vfork)
    pid_t child = vfork();
    if (child == 0) {
        signal(SIGSEGV, SIG_DFL);
        closefrom(STDERR_FILENO);
        _exit(execvp(arguments[0], arguments));
    }
    // NOLINTEND(clang-analyzer-security.insecureAPI.vfork,clang-analyzer-unix.Vfork)
    follow(child);
    CHECK(signal(SIGSEGV, SIG_DFL) == ignore_signal);
    CHECK(posix_spawnp(&child, arguments[0], NULL, NULL, arguments, environ) == 0);
    follow(child);
    CHECK(WEXITSTATUS(system("exit 7")) == 7);
    check_then_change('x', 'x');
    maybe_use(freed_before);
}

SCENARIO(by_daemon)
{
    fill_heap();
    CHECK(prctl(PR_SET_CHILD_SUBREAPER, 1) == 0);
    pid_t child = fork();
    if (child == 0)
        _exit(daemon(1, 1) || be_child(NULL));
    follow(child);
    CHECK(write(go[1], "", 1) == 1);
    follow(-1);
}
