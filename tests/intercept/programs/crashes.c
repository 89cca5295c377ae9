/* Crashes that are not heap errors, crashes during a report, and threads that go on together. */
#include "support/scenario.h"

#include "intercept/plugins/plugin.h"

#include <aio.h>
#include <dlfcn.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/stat.h>

static const char *volatile nowhere;

SCENARIO(null_pointer)
{
    read_byte(nowhere);
}

SCENARIO(wild_pointer)
{
    write_byte((char *)0x123456789);
}

static int recurse(int depth) // NOLINT(misc-no-recursion): it is meant to overflow
{
    volatile char frame[512] = {0};
    return depth < 0 ? 0 : recurse(depth + 1) + frame[0];
}

SCENARIO(stack_overflow)
{
    recurse(0);
}

SCENARIO(own_protection)
{
    char *page = valloc((size_t)getpagesize());
    mprotect(page, (size_t)getpagesize(), PROT_NONE);
    read_byte(page);
}

SCENARIO(own_mapping_over_a_freed_block)
{
    char *place = dangling(MIB);
    place -= (uintptr_t)place % (size_t)getpagesize();
    CHECK(mmap(place, MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == place);
    read_byte(place);
}

SCENARIO(jump_into_a_closed_library)
{
    void *library = dlopen("plain.so", RTLD_NOW);
    CHECK(library);
    struct plugin plugin = *(const struct plugin *)dlsym(library, "plugin");
    dlclose(library);
    plugin.allocate(1);
}

static void write_somewhere_with(uintptr_t word UNUSED)
{
    __asm__ volatile("" : : "r"(word));
    *(volatile uintptr_t *)0x123456780 = word;
}

SCENARIO(poison_in_a_register)
{
    write_somewhere_with(*(volatile uintptr_t *)dangling(24));
}

SCENARIO(aio_into_a_freed_buffer)
{
    static struct aiocb request = {.aio_nbytes = 8, .aio_lio_opcode = LIO_READ};
    request.aio_buf = dangling(8);
    lio_listio(LIO_WAIT, (struct aiocb *[]){NULL, &request}, 2, NULL);
}

static void leave(int number)
{
    _exit(number);
}

static void crash_again(int number UNUSED)
{
    null_pointer();
}

SCENARIO(blocked_fault)
{
    sigset_t all;
    sigfillset(&all);
    signal(SIGSEGV, leave);
    sigprocmask(SIG_BLOCK, &all, NULL);
    null_pointer();
}

SCENARIO(fault_in_the_handler)
{
    signal(SIGSEGV, crash_again);
    wild_pointer();
}

SCENARIO(handled_fault)
{
    signal(SIGSEGV, leave);
    null_pointer();
}

SCENARIO(sent_signal)
{
    raise(SIGSEGV);
}

/* The test's symbolizer makes the first file, and waits for the second. */
static void *crash_during_report(void *crash)
{
    while (access("reporting", F_OK) != 0)
        usleep(1000);
    mkdir("crashing", S_IRWXU);
    ((void (*)(void))crash)();
    return NULL;
}

static void report_beside(void (*crash)(void))
{
    start_thread(crash_during_report, crash);
    read_byte(dangling(24));
}

static void trap(void)
{
    __builtin_trap();
}

SCENARIO(report_and_fault)
{
    report_beside(null_pointer);
}

SCENARIO(report_and_handler)
{
    report_beside(handled_fault);
}

SCENARIO(report_and_abort)
{
    report_beside(abort);
}

SCENARIO(report_and_trap)
{
    report_beside(trap);
}

SCENARIO(double_free_and_abort)
{
    start_thread(crash_during_report, abort);
    drop_block(dangling(24));
}

enum {
    THREADS = 3,
    READS = 50
};

static char *shared;
static pthread_barrier_t together;

static void *keep_reading(void *unused)
{
    pthread_barrier_wait(&together);
    for (int i = 0; i < READS; i++)
        read_byte(shared);
    return unused;
}

SCENARIO(threads_on_one_page)
{
    pthread_t threads[THREADS];
    shared = dangling(24);
    pthread_barrier_init(&together, NULL, THREADS);
    for (int i = 0; i < THREADS; i++)
        threads[i] = start_thread(keep_reading, NULL);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    puts("went on");
}

static atomic_uint reads;
static atomic_bool is_over;

static void *read_until_over(void *unused)
{
    for (; !is_over; reads++)
        read_byte(shared);
    return unused;
}

SCENARIO(late_thread_on_a_busy_page)
{
    shared = dangling(24);
    pthread_t thread = start_thread(read_until_over, NULL);
    while (reads < 600)
        usleep(1000);
    write_byte(shared);
    is_over = true;
    pthread_join(thread, NULL);
    puts("went on");
}

SCENARIO(one_instruction_on_two_pages)
{
    size_t page = (size_t)getpagesize();
    char *freed = dangling(MIB);
    volatile uint64_t *word = (uint64_t *)(freed + 2 * page - (uintptr_t)freed % page - 4);
    *word = UINT64_MAX;
    CHECK(*word == UINT64_MAX);
    puts("went on");
}

SCENARIO(one_instruction_on_a_block_and_its_fence)
{
    char *block = make_block(32);
    for (int i = 0; i < 2; i++)
        *(volatile uint64_t *)(block + 28) = 0;
    CHECK(block[27] == 'x' && block[31] == 0);
    free(block);
    churn(1000);
    puts("went on");
}

SCENARIO(hot_page)
{
    shared = dangling(24);
    for (int i = 0; i < 1000000; i++)
        read_byte(shared);
    puts("went on");
}
