/* Our walk against glibc's, which is libgcc's. */
#include "stack/stack.h"

#include <criterion/criterion.h>
#include <execinfo.h>
#include <signal.h>
#include <stdlib.h>

enum {
    DEPTH = 24,
    KINDS = 5,
    PATHS = 3000
};

static unsigned remaining_path;
static stack_id latest;

static NOINLINE void compare_walks(void)
{
    void *expected[DEPTH + 1];
    int count = backtrace(expected, DEPTH + 1) - 1;
    latest = stack_capture(&CALLER_FRAME(), DEPTH);
    cr_assert_eq(stack_depth(latest), (size_t)count);
    /* Ours point into the call, except where a signal interrupted. */
    for (int i = 0; i < count; i++)
        cr_assert_leq((uintptr_t)expected[i + 1] - stack_frame_at(latest, (size_t)i).pc, 1);
}

// NOLINTBEGIN(misc-no-recursion): the stacks are what is tested
static void descend(void);

#define KEEP(object) __asm__ volatile("" : : "r"(object) : "memory")

static NOINLINE void with_fixed_frame(void)
{
    char frame[200];
    descend();
    KEEP(frame);
}

static NOINLINE void with_varying_frame(void)
{
    char frame[1 + remaining_path % 3 * 64];
    descend();
    KEEP(frame);
}

static NOINLINE void with_realigned_frame(void)
{
    _Alignas(128) char aligned[8];
    char frame[1 + remaining_path % 2 * 64];
    descend();
    KEEP(aligned);
    KEEP(frame);
}

static int compare_by_descending(const void *a, const void *b)
{
    descend();
    return a < b;
}

static NOINLINE void through_libc(void)
{
    char pair[2] = "";
    qsort(pair, 2, 1, compare_by_descending);
    KEEP(pair);
}

static void on_signal(int number)
{
    descend();
    KEEP(number);
}

static NOINLINE void through_a_signal(void)
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_NODEFER}, NULL);
    KEEP(raise(SIGUSR1));
}

static void descend(void)
{
    static void (*const kinds[KINDS])(void) = {
        with_fixed_frame, with_varying_frame, with_realigned_frame, through_libc, through_a_signal};
    unsigned path = remaining_path;
    remaining_path /= KINDS;
    (path ? kinds[path % KINDS] : compare_walks)();
}
// NOLINTEND(misc-no-recursion)

Test(stack, agrees_with_libgcc_and_stores_each_stack_once)
{
    static stack_id first[PATHS];
    /* Each path twice running, which is recalled, and again later, when others have come between.
     */
    for (volatile unsigned turn = 0; turn < 4 * PATHS; turn++) {
        unsigned path = remaining_path = turn / 2 % PATHS;
        descend();
        first[path] = first[path] ? first[path] : latest;
        cr_assert_eq(latest, first[path]);
    }
    cr_expect_neq(first[1], first[2]);
}
