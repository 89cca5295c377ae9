/* Leaks, and pointers kept in every kind of root. Linked to libdangle.so. */
#include "support/scenario.h"

#include <dangle.h>
#include <sys/mman.h>
#include <time.h>

struct node {
    struct node *next;
    char padding[16];
};

static struct node *make_chain(size_t length)
{
    struct node *head = NULL;
    for (; length > 0; length--) {
        struct node *node = malloc(sizeof *node);
        node->next = head;
        head = node;
    }
    return head;
}

SCENARIO(plain)
{
    for (int i = 0; i < 3; i++)
        make_block(100);
    make_block(2 * MIB);
}

SCENARIO(chain)
{
    make_chain(20000);
}

SCENARIO(ring)
{
    struct node *head = make_chain(3);
    head->next->next->next = head;
}

static void *leak(void *unused UNUSED)
{
    char *volatile block = make_block(100);
    return block ? NULL : block;
}

SCENARIO(in_a_thread_that_ended)
{
    run_in_thread(leak, NULL);
}

static pthread_barrier_t ready;
static __thread char *in_thread_local;

static void *hold_on_stack_and_wait(void *unused UNUSED)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    char *volatile on_stack = make_block(1);
    in_thread_local = make_block(2);
    pthread_barrier_wait(&ready);
    int number = 0;
    sigwait(&all, &number);
    CHECK(!on_stack);
    return NULL;
}

static void *hold_in_register(void *inverted)
{
    pthread_barrier_wait(&ready);
#ifdef __aarch64__
    __asm__ volatile("mvn %0, %0; 1: yield; b 1b" : "+r"(inverted));
#else
    __asm__ volatile("not %0; 1: pause; jmp 1b" : "+b"(inverted));
#endif
    return NULL;
}

static char *in_global;

SCENARIO(everything_is_reachable)
{
    in_global = make_block(50);
    in_thread_local = (char *)make_chain(100);
    char **mapped = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    *mapped = make_block(0);
    mprotect(mapped, 1, PROT_READ);
    mapped = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    *mapped = make_block(MIB);
    *DG_PTR(char *, dg_new(sizeof(char *))) = make_block(3);

    /* This starts one of glibc's own threads. */
    timer_t *timer = (timer_t *)(mapped + 1);
    CHECK(timer_create(CLOCK_MONOTONIC, &(struct sigevent){.sigev_notify = SIGEV_THREAD}, timer) ==
          0);

    pthread_barrier_init(&ready, NULL, 3);
    start_thread(hold_on_stack_and_wait, NULL);
    start_thread(hold_in_register, (void *)~(uintptr_t)make_block(4));
    pthread_barrier_wait(&ready);
    usleep(200000);
    char *volatile on_stack = make_block(5);
    exit(!on_stack);
}

static void wipe_stack(void)
{
    char dead[16 * KIB];
    explicit_bzero(dead, sizeof dead);
}

SCENARIO(on_request)
{
    in_global = make_block(100);
    wipe_stack();
    size_t before = dg_leak_check();
    in_global = NULL;
    size_t after = dg_leak_check();
    printf("%zu then %zu\n", before, after);
}
