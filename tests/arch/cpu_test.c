/* Faults and stepping, on a page of the test's own. */
#include "arch/cpu.h"
#include "base/memory.h"

#include <criterion/criterion.h>
#include <setjmp.h>
#include <signal.h>
#include <unistd.h>

typedef int vector __attribute__((vector_size(16)));

static sigjmp_buf back;
static volatile struct {
    unsigned size, count;
    bool was_write;
} fault;

static void handle(int number, void (*handler)(int, siginfo_t *, void *))
{
    sigaction(number, &(struct sigaction){.sa_sigaction = handler, .sa_flags = SA_SIGINFO}, NULL);
}

static void describe_and_leave(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info;
    fault.size = cpu_fault_size(context);
    fault.was_write = cpu_fault_was_write(context);
    siglongjmp(back, 1);
}

// NOLINTBEGIN(bugprone-macro-parentheses): a type
#define ACCESSORS(type)                                                                            \
    static void read_##type(uintptr_t address)                                                     \
    {                                                                                              \
        volatile type copy = *(volatile type *)address;                                            \
        (void)copy;                                                                                \
    }                                                                                              \
    static void write_##type(uintptr_t address)                                                    \
    {                                                                                              \
        *(volatile type *)address = (type){1};                                                     \
    }
// NOLINTEND(bugprone-macro-parentheses)

// NOLINTBEGIN(bugprone-macro-parentheses): types
ACCESSORS(char)
ACCESSORS(short)
ACCESSORS(int)
ACCESSORS(long)
ACCESSORS(float)
ACCESSORS(double)
ACCESSORS(vector)
// NOLINTEND(bugprone-macro-parentheses)

static void store_releasing(uintptr_t address)
{
    __atomic_store_n((int *)address, 1, __ATOMIC_SEQ_CST);
}

static void expect_access(void (*access)(uintptr_t), uintptr_t address, unsigned size, bool writes)
{
    if (sigsetjmp(back, true) == 0)
        access(address);
    cr_expect(fault.size == size && fault.was_write == writes, "wanted %u and %d, not %u and %d",
              size, writes, fault.size, fault.was_write);
    fault.size = 0;
}

#define EXPECT_BOTH(type)                                                                          \
    (expect_access(read_##type, address, sizeof(type), false),                                     \
     expect_access(write_##type, address, sizeof(type), true))

static void expect_accesses(uintptr_t address)
{
    EXPECT_BOTH(char);
    EXPECT_BOTH(short);
    EXPECT_BOTH(int);
    EXPECT_BOTH(long);
    EXPECT_BOTH(float);
    EXPECT_BOTH(double);
    EXPECT_BOTH(vector);
    expect_access(store_releasing, address, sizeof(int), true);
}

Test(cpu, knows_the_size_and_direction_of_an_access)
{
    handle(SIGSEGV, describe_and_leave);
    uintptr_t page = (uintptr_t)memory_reserve(page_size(), PROT_NONE);
    expect_accesses(page);
    expect_accesses(page | CPU_KERNEL_HALF);
}

static long *shut;
static struct cpu_step step;

static void open_and_step(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info;
    fault.count++;
    memory_protect((uintptr_t)shut, page_size(), PROT_READ | PROT_WRITE);
    if (!cpu_step_begin(&step, context))
        _exit(1);
}

static void shut_again(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info;
    cpu_step_end(&step, context);
    memory_protect((uintptr_t)shut, page_size(), PROT_NONE);
}

/* On ARM its loop has a branch out from between the load and the store. */
static bool swap_if(long expected, long value)
{
#ifdef __aarch64__
    long found = 0;
    int failed = 0;
    __asm__ volatile("1: ldaxr %0, [%2]; cmp %0, %3; b.ne 2f; stlxr %w1, %4, [%2]; cbnz %w1, 1b; 2:"
                     : "=&r"(found), "=&r"(failed)
                     : "r"(shut), "r"(expected), "r"(value)
                     : "cc", "memory");
    return found == expected;
#else
    return __sync_bool_compare_and_swap(shut, expected, value);
#endif
}

Test(cpu, steps_one_access_at_a_time)
{
    shut = memory_reserve(page_size(), PROT_NONE);
    handle(SIGSEGV, open_and_step);
    handle(SIGTRAP, shut_again);
    *(volatile long *)shut = 5;
    cr_expect_eq(*(volatile long *)shut, 5);
    cr_expect_eq(fault.count, 2);
    cr_expect_not(swap_if(4, 6));
    cr_expect_eq(fault.count, 3);
    cr_expect(swap_if(5, 7));
    cr_expect_eq(__atomic_fetch_add(shut, 1, __ATOMIC_SEQ_CST), 7);
    cr_expect_eq(*(volatile long *)shut, 8);
    /* An exclusive store may fail for no reason, and be tried again. */
    cr_expect_geq(fault.count, 6);
}
