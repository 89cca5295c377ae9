/* The name of each scenario says what becomes of one block of 77 bytes: it is lost, possibly lost
 * or kept. Nothing else leaks. Linked to libdangle.so. */
#include "support/scenario.h"

#include <dangle.h>
#include <err.h>
#include <semaphore.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#define SIZE 77

static void *volatile root;
static __thread void *volatile in_thread_local;
static sem_t ready;

static void *map(size_t size, int flags)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, flags | MAP_ANONYMOUS, -1, 0);
    CHECK(memory != MAP_FAILED);
    return memory;
}

/* Leaves copies all over the dead part of the stack. */
static void *lose(void *unused)
{
    void *volatile copies[512];
    copies[0] = malloc(SIZE);
    for (size_t i = 1; i < 512; i++)
        copies[i] = copies[0];
    return unused;
}

SCENARIO(lost_before_main_returns)
{
    lose(NULL);
}

SCENARIO(lost_before_exit)
{
    lose(NULL);
    exit(0);
}

static void lose_at_exit(void)
{
    lose(NULL);
}

SCENARIO(lost_in_an_exit_handler)
{
    atexit(lose_at_exit);
}

SCENARIO(lost_in_a_joined_thread)
{
    run_in_thread(lose, NULL);
}

static void *lose_and_exit(void *unused)
{
    void *volatile on_stack = in_thread_local = malloc(SIZE);
    pthread_exit(on_stack ? unused : NULL);
}

SCENARIO(lost_in_the_stack_and_storage_of_a_thread_that_exited)
{
    run_in_thread(lose_and_exit, NULL);
}

static void *return_block(void *unused UNUSED)
{
    return malloc(SIZE);
}

SCENARIO(lost_as_a_result_that_was_dropped)
{
    run_in_thread(return_block, NULL);
}

static void await_end(pid_t tid)
{
    while (syscall(SYS_tgkill, getpid(), tid, 0) == 0)
        usleep(1000);
}

static void *tell_and_return_block(void *tid)
{
    *(pid_t *)tid = (pid_t)syscall(SYS_gettid);
    sem_post(&ready);
    return malloc(SIZE);
}

static pthread_t let_a_thread_end(void)
{
    pid_t tid = 0;
    pthread_t thread = start_thread(tell_and_return_block, &tid);
    sem_wait(&ready);
    await_end(tid);
    return thread;
}

SCENARIO(kept_as_a_result_that_can_be_joined)
{
    let_a_thread_end();
}

SCENARIO(lost_as_the_result_of_a_detached_thread)
{
    pthread_detach(let_a_thread_end());
}

static void run_thread_on(void *stack, size_t size, void *(*routine)(void *))
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    CHECK(pthread_attr_setstack(&attributes, stack, size) == 0);
    CHECK(pthread_create(&thread, &attributes, routine, NULL) == 0);
    pthread_join(thread, NULL);
}

SCENARIO(lost_on_a_stack_of_the_programs_own)
{
    run_thread_on(map(MIB, MAP_PRIVATE), MIB, lose);
}

static void *do_nothing(void *unused)
{
    return unused;
}

SCENARIO(kept_in_what_was_a_threads_stack)
{
    void **memory = map(MIB, MAP_PRIVATE);
    run_thread_on(memory, MIB, do_nothing);
    memory[1000] = malloc(SIZE);
}

static void *lose_deep_down(void)
{
    volatile char depth[KIB] = "";
    return lose(depth[0] ? "" : NULL);
}

static void *lose_and_sleep(void *tid)
{
    *(pid_t *)tid = (pid_t)syscall(SYS_gettid);
    lose_deep_down();
    sem_post(&ready);
    CHECK(!pause());
    return NULL;
}

SCENARIO(lost_in_a_thread_that_sleeps)
{
    pid_t tid = 0;
    char path[64];
    char status[KIB] = "";
    start_thread(lose_and_sleep, &tid);
    sem_wait(&ready);
    snprintf(path, sizeof path, "/proc/self/task/%d/stat", tid);
    while (!strstr(status, ") S ")) {
        FILE *file = fopen(path, "r");
        CHECK(file && fgets(status, sizeof status, file) && fclose(file) == 0);
    }
}

static void *outlive_the_first(void *first)
{
    pthread_join(*(pthread_t *)first, NULL);
    exit(0);
}

SCENARIO(lost_in_a_first_thread_that_ended)
{
    static pthread_t first;
    first = pthread_self();
    void *volatile on_stack = malloc(SIZE);
    start_thread(outlive_the_first, &first);
    pthread_exit(on_stack ? NULL : "");
}

SCENARIO(lost_in_a_freed_block)
{
    void **holder = malloc(64);
    holder[4] = malloc(SIZE);
    free(holder);
}

static void do_nothing_with(int number UNUSED)
{
}

SCENARIO(lost_after_a_check_and_a_signal)
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = do_nothing_with, .sa_flags = SA_ONSTACK},
              NULL);
    root = malloc(SIZE);
    syscall(SYS_kill, getpid(), SIGUSR1, root);
    CHECK(dg_leak_check() == 0);
    root = NULL;
}

SCENARIO(possible_by_a_pointer_into_it)
{
    // NOLINTNEXTLINE(bugprone-misplaced-pointer-arithmetic-in-alloc): into the middle
    root = (char *)calloc(1, SIZE) + 20;
}

SCENARIO(possible_by_a_tagged_pointer)
{
    root = (void *)((uintptr_t)malloc(SIZE) | (uintptr_t)1 << 52);
}

SCENARIO(kept_by_a_pointer_past_its_length)
{
    size_t *length = malloc(SIZE);
    *length = SIZE - sizeof *length;
    root = length + 1;
}

SCENARIO(kept_in_a_sealed_block)
{
    size_t size = (size_t)getpagesize();
    void **page = root = aligned_alloc(size, size);
    *page = malloc(SIZE);
    CHECK(mprotect(page, size, PROT_NONE) == 0);
}

SCENARIO(kept_in_a_vast_sealed_mapping)
{
    size_t size = 4096 * MIB;
    void **memory = map(size, MAP_PRIVATE | MAP_NORESERVE);
    memory[size / sizeof *memory / 2] = malloc(SIZE);
    CHECK(mprotect(memory, size, PROT_NONE) == 0);
}

SCENARIO(kept_in_a_process_that_cannot_be_dumped)
{
    void **page = map(1, MAP_PRIVATE);
    *page = malloc(SIZE);
    CHECK(mprotect(page, 1, PROT_READ) == 0 && prctl(PR_SET_DUMPABLE, 0) == 0);
}

static void exit_in_child_only(void)
{
    pid_t child = fork();
    if (child == 0)
        exit(0);
    follow(child);
    _exit(0);
}

SCENARIO(kept_in_shared_memory_of_a_child)
{
    *(void **)map(64 * MIB, MAP_SHARED) = malloc(SIZE);
    exit_in_child_only();
}

static void *hold_and_sleep(void *unused UNUSED)
{
    in_thread_local = malloc(SIZE);
    sem_post(&ready);
    CHECK(!pause());
    return NULL;
}

SCENARIO(kept_by_a_thread_that_a_child_lacks)
{
    start_thread(hold_and_sleep, NULL);
    sem_wait(&ready);
    exit_in_child_only();
}

SCENARIO(kept_as_thread_specific_data)
{
    pthread_key_t key;
    for (int i = 0; i < 40; i++)
        pthread_key_create(&key, NULL);
    pthread_setspecific(key, malloc(SIZE));
}

SCENARIO(kept_by_the_caller_of_errx)
{
    void *volatile on_stack = malloc(SIZE);
    program_invocation_short_name = "";
    stderr = fopen("/dev/null", "w");
    errx(!on_stack, "%s", "");
}

static void exit_now(void)
{
    exit(0);
}

static void hold_and_switch(char *stack, size_t size)
{
    void *volatile on_stack = malloc(SIZE);
    run_on_stack(exit_now, stack, size);
    free(on_stack);
}

SCENARIO(kept_below_a_coroutines_stack)
{
    char stack[64 * KIB];
    hold_and_switch(stack, sizeof stack);
}
