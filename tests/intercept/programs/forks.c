/* fork in a program whose other threads are busy. */
#include "support/scenario.h"

#include <limits.h>
#include <pwd.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/syscall.h>

#define FORKS 15

static atomic_bool is_over;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static long in_static;
static long *in_heap[300];

/* It may have been stopped half way, and then the child sees the mutex taken. */
static int check_counters(void)
{
    bool is_whole = pthread_mutex_trylock(&mutex) == 0;
    for (size_t i = 0; i < 300; i++)
        CHECK(*in_heap[i] == in_static || (!is_whole && *in_heap[i] == in_static + 1));
    return 0;
}

static void count_once(void)
{
    pthread_mutex_lock(&mutex);
    for (size_t i = 0; i < 300; i++)
        ++*in_heap[i];
    in_static++;
    pthread_mutex_unlock(&mutex);
}

static void *count_busily(void *unused)
{
    while (!is_over)
        count_once();
    return unused;
}

static void *count_between_naps(void *unused)
{
    int fd = epoll_create1(0);
    for (unsigned turn = 0; !is_over; turn++) {
        count_once();
        CHECK((turn % 8 ? usleep(20) : epoll_wait(fd, &(struct epoll_event){0}, 1, 1)) == 0);
    }
    return unused;
}

static pid_t fork_directly(void)
{
    return (pid_t)syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
}

static void fork_beside(void *(*routine)(void *), pid_t (*call)(void))
{
    for (size_t i = 0; i < 300; i++)
        in_heap[i] = calloc(1, sizeof(long) + i);
    pthread_t threads[] = {start_thread(routine, NULL), start_thread(routine, NULL)};
    for (int i = 0; i < FORKS; i++) {
        usleep(300);
        pid_t child = call();
        if (child == 0)
            _exit(check_counters());
        follow(child);
    }
    is_over = true;
    pthread_join(threads[0], NULL);
    pthread_join(threads[1], NULL);
}

SCENARIO(beside_busy_writers)
{
    fork_beside(count_busily, fork);
}

SCENARIO(beside_writers_that_nap)
{
    fork_beside(count_between_naps, fork);
}

SCENARIO(by_system_call_beside_writers)
{
    fork_beside(count_busily, fork_directly);
}

static void *count_and_fork(void *unused)
{
    while (!is_over) {
        count_once();
        pid_t child = fork();
        if (child == 0)
            _exit(check_counters());
        follow(child);
    }
    return unused;
}

SCENARIO(beside_other_forks)
{
    fork_beside(count_and_fork, fork);
}

static void *sleep_undisturbed(void *unused)
{
    int fd = epoll_create1(0);
    while (!is_over)
        CHECK(epoll_wait(fd, &(struct epoll_event){0}, 1, 20) == 0);
    return unused;
}

static void do_nothing(int number UNUSED)
{
}

SCENARIO(whose_child_signals_only_the_thread_that_forked)
{
    signal(SIGCHLD, do_nothing);
    fork_beside(sleep_undisturbed, fork);
}

static int take_a_while(void *unused UNUSED)
{
    return (int)syscall(SYS_nanosleep, &(struct timespec){.tv_nsec = 5000000}, NULL);
}

/* While it waits for the helper, this thread leaves the signals that were meant for it pending. */
static pid_t fork_and_dally(void)
{
    static _Alignas(16) char stack[64 * KIB];
    pid_t child = fork();
    if (child > 0)
        follow(clone(take_a_while, stack + sizeof stack, CLONE_VM | CLONE_VFORK, NULL));
    return child;
}

static void *spin(void *unused)
{
    while (!is_over)
        continue;
    return unused;
}

static void *sleep_nicely(void *unused)
{
    CHECK(nice(5) != -1);
    return sleep_undisturbed(unused);
}

/* On one busy CPU, the child can end before every sleeper has had its turn. */
SCENARIO(whose_child_ends_before_the_stopped_threads_are_back)
{
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    CHECK(sched_setaffinity(0, sizeof one, &one) == 0);
    signal(SIGCHLD, do_nothing);
    for (int i = 0; i < 8; i++)
        start_thread(i < 2 ? spin : sleep_nicely, NULL);
    fork_beside(sleep_undisturbed, fork_and_dally);
}

/* Each of these holds a lock that fork needs. */
static void *look_up_and_flush(void *unused)
{
    char buffer[KIB];
    struct passwd entry;
    struct passwd *found = NULL;
    while (!is_over) {
        getpwuid_r(0, &entry, buffer, sizeof buffer, &found);
        fflush(NULL);
    }
    return unused;
}

SCENARIO(beside_users_of_libcs_locks)
{
    fork_beside(look_up_and_flush, fork);
}

static atomic_bool is_forking;

static void note_forking(void)
{
    is_forking = true;
}

/* glibc's list of handlers grows by malloc, under the lock that fork takes between handlers. It
 * does so at the 49th, and must not again: glibc 2.36 would then read the list that it had freed.
 */
static void *add_handlers(void *delay)
{
    while (!is_forking)
        continue;
    for (volatile uintptr_t turn = 0; turn < (uintptr_t)delay; turn++)
        continue;
    for (int i = 0; i < 60; i++)
        CHECK(pthread_atfork(NULL, NULL, NULL) == 0);
    return NULL;
}

static int fork_beside_new_handlers(uintptr_t delay)
{
    pthread_atfork(note_forking, NULL, NULL);
    pthread_t thread = start_thread(add_handlers, (void *)delay);
    usleep(300);
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    follow(child);
    return pthread_join(thread, NULL);
}

SCENARIO(beside_new_handlers)
{
    for (unsigned i = 0; i < FORKS; i++) {
        pid_t child = fork();
        if (child == 0)
            _exit(fork_beside_new_handlers((uintptr_t)16 << i));
        follow(child);
    }
}

static void *fork_here(void *unused)
{
    char *block = make_block(10);
    pid_t child = fork();
    if (child == 0) {
        churn(10);
        _exit(block[0] != 'x');
    }
    block[0] = 'p';
    follow(child);
    return unused;
}

SCENARIO(on_a_stack_from_malloc)
{
    const size_t least = (size_t)PTHREAD_STACK_MIN;
    const size_t sizes[] = {least, least + 1000, 4 * least, 128 * KIB + least + 8, MIB};
    /* Enough that the blocks of this stack stop being new to the policy. */
    for (size_t i = 0; i < 100; i++) {
        size_t size = sizes[i % 5];
        char *stack = malloc(size);
        if (i >= 5 && i < 95)
            continue;
        pthread_attr_t attributes;
        pthread_t thread;
        pthread_attr_init(&attributes);
        CHECK(pthread_attr_setstack(&attributes, stack, size) == 0);
        CHECK(pthread_create(&thread, &attributes, fork_here, NULL) == 0);
        pthread_join(thread, NULL);
    }
}
