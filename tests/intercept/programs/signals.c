/* Programs with their own ideas about SIGSEGV, signal masks and stacks. */
#include "support/scenario.h"

#include "base/compat.h"

#include <setjmp.h>
#include <sys/auxv.h>
#include <sys/mman.h>

static char *forbidden;
static volatile sig_atomic_t calls;
static sigset_t mask_in_handler;
static stack_t stack_in_handler;
static sigjmp_buf escape;

static char *map_pages(size_t size, int protection)
{
    return mmap(NULL, size, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

static void allow_page(int number, siginfo_t *info, void *context)
{
    CHECK(number == SIGSEGV && info->si_addr == forbidden && context);
    calls++;
    sigprocmask(SIG_BLOCK, NULL, &mask_in_handler);
    sigaltstack(NULL, &stack_in_handler);
    mprotect(forbidden, 1, PROT_READ);
}

static void jump_out(int number)
{
    siglongjmp(escape, number);
}

static void fault_once(void)
{
    int before = calls;
    forbidden = map_pages(1, PROT_NONE);
    read_byte(forbidden);
    CHECK(calls == before + 1);
}

static void handle_faults(int flags)
{
    struct sigaction action = {.sa_sigaction = allow_page, .sa_flags = SA_SIGINFO | flags};
    sigaddset(&action.sa_mask, SIGUSR1);
    CHECK(sigaction(SIGSEGV, &action, NULL) == 0);
}

static bool is_blocked(int number)
{
    sigset_t set;
    pthread_sigmask(SIG_BLOCK, NULL, &set);
    return sigismember(&set, number);
}

static void block_all(void)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
}

SCENARIO(sees_its_own_dispositions)
{
    struct sigaction seen;
    stack_t stack;
    churn(10);
    CHECK(sigaction(SIGSEGV, NULL, &seen) == 0 && seen.sa_handler == SIG_DFL);
    CHECK(sigaltstack(NULL, &stack) == 0 && stack.ss_flags == SS_DISABLE);
    CHECK(signal(SIGBUS, SIG_IGN) == SIG_DFL && raise(SIGBUS) == 0);
    CHECK(signal(SIGBUS, jump_out) == SIG_IGN);
    handle_faults(SA_RESTART);
    CHECK(sigaction(SIGSEGV, NULL, &seen) == 0 && seen.sa_sigaction == allow_page);
    CHECK((seen.sa_flags & (SA_RESTART | SA_ONSTACK)) == SA_RESTART);
    CHECK(sigismember(&seen.sa_mask, SIGUSR1));
    maybe_dangle();
}

SCENARIO(gets_its_faults_with_its_mask)
{
    handle_faults(0);
    fault_once();
    CHECK(sigismember(&mask_in_handler, SIGUSR1) && sigismember(&mask_in_handler, SIGSEGV));
    CHECK(!sigismember(&mask_in_handler, SIGUSR2) && !(stack_in_handler.ss_flags & SS_ONSTACK));
    handle_faults(SA_NODEFER | SA_RESETHAND);
    fault_once();
    CHECK(!sigismember(&mask_in_handler, SIGSEGV) && signal(SIGSEGV, jump_out) == SIG_DFL);
    maybe_dangle();
}

SCENARIO(gets_bus_errors)
{
    signal(SIGBUS, jump_out);
    char *past_the_end = mmap(NULL, 1, PROT_READ, MAP_SHARED, memfd_create("empty", 0), 0);
    for (volatile int round = 0; round < 3; round++)
        if (sigsetjmp(escape, 1) == 0)
            CHECK(read_byte(past_the_end) && false);
    maybe_dangle();
}

static void *dangle_while_blocked(void *unused UNUSED)
{
    CHECK(is_blocked(SIGSEGV) && is_blocked(SIGBUS));
    maybe_dangle();
    return NULL;
}

SCENARIO(blocks_every_signal)
{
    block_all();
    run_in_thread(dangle_while_blocked, NULL);
    raise(SIGSEGV);
    sigset_t pending;
    CHECK(sigpending(&pending) == 0 && sigismember(&pending, SIGSEGV));
}

SCENARIO(unblocks_by_jumping)
{
    handle_faults(0);
    if (sigsetjmp(escape, 1) == 0) {
        block_all();
        jump_out(1);
    }
    CHECK(!is_blocked(SIGSEGV));
    fault_once();
    maybe_dangle();
}

static void dangle_in_handler(int number UNUSED)
{
    maybe_dangle();
}

SCENARIO(handler_with_a_full_mask)
{
    struct sigaction action = {.sa_handler = dangle_in_handler};
    sigfillset(&action.sa_mask);
    sigaction(SIGUSR1, &action, NULL);
    CHECK(sigaction(SIGUSR1, NULL, &action) == 0 && sigismember(&action.sa_mask, SIGSEGV));
    raise(SIGUSR1);
}

static char *guarded_stack(size_t size)
{
    size_t page = (size_t)getpagesize();
    char *stack = map_pages(page + size, PROT_NONE) + page;
    mprotect(stack, size, PROT_READ | PROT_WRITE);
    return stack;
}

static void use_signal_stack(size_t size)
{
    stack_t stack = {.ss_sp = guarded_stack(size), .ss_size = size};
    stack_t seen;
    CHECK(sigaltstack(&stack, NULL) == 0 && sigaltstack(NULL, &seen) == 0);
    CHECK(seen.ss_sp == stack.ss_sp && seen.ss_size == size && seen.ss_flags == 0);
}

/* The least that the kernel takes. */
#ifdef __aarch64__
#define SMALLEST_SIGNAL_STACK (5 * KIB)
#else
#define SMALLEST_SIGNAL_STACK (2 * KIB)
#endif

SCENARIO(signal_stack_too_small_for_a_signal)
{
    use_signal_stack(SMALLEST_SIGNAL_STACK);
    handle_faults(SA_ONSTACK);
    maybe_dangle();
}

SCENARIO(signal_stack_barely_large_enough)
{
    use_signal_stack(getauxval(AT_MINSIGSTKSZ) + 1100);
    handle_faults(SA_ONSTACK);
    maybe_dangle();
}

static int recurse(int depth) // NOLINT(misc-no-recursion): it is meant to overflow
{
    volatile char frame[512] = {0};
    return depth < 0 ? 0 : recurse(depth + 1) + frame[0];
}

SCENARIO(survives_stack_overflow)
{
    use_signal_stack(64 * KIB);
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = jump_out, .sa_flags = SA_ONSTACK}, NULL);
    if (sigsetjmp(escape, 1) == 0)
        recurse(0);
    maybe_dangle();
}

static pthread_barrier_t together;

static void *dangle_together(void *unused UNUSED)
{
    char *freed = dangling(24);
    pthread_barrier_wait(&together);
    maybe_use(freed);
    return NULL;
}

SCENARIO(two_threads_at_once)
{
    pthread_barrier_init(&together, NULL, 2);
    pthread_t other = start_thread(dangle_together, NULL);
    dangle_together(NULL);
    pthread_join(other, NULL);
}

static void allocate_every_kind(void)
{
    for (size_t size = 1; size < MIB; size *= 3)
        free(realloc(make_block(size), size * 2));
    maybe_dangle();
}

SCENARIO(on_a_small_coroutine_stack)
{
    run_on_stack(allocate_every_kind, guarded_stack(4 * KIB), 4 * KIB);
}

/* Both call their argument with a wild frame pointer; the second swears that it is good. */
void call_without_unwind_data(void (*function)(void));
void call_with_false_unwind_data(void (*function)(void));
#ifdef __aarch64__
#define WILD_CALL                                                                                  \
    "stp x29, x30, [sp, -16]!; mov x29, 0x7ff000000000; blr x0; ldp x29, x30, [sp], 16; ret\n"
#define FALSE_DATA ".cfi_def_cfa x29, 16; .cfi_offset x30, -8\n"
#else
#define WILD_CALL "push %rbp; mov $0x7ff000000000, %rbp; call *%rdi; pop %rbp; ret\n"
#define FALSE_DATA ".cfi_def_cfa %rbp, 16\n"
#endif
__asm__(".text\n"
        "call_without_unwind_data:" WILD_CALL
        "call_with_false_unwind_data: .cfi_startproc;" FALSE_DATA WILD_CALL ".cfi_endproc");

SCENARIO(under_frames_without_unwind_data)
{
    call_without_unwind_data(allocate_every_kind);
}

SCENARIO(under_frames_with_false_unwind_data)
{
    call_with_false_unwind_data(allocate_every_kind);
}

static volatile int handled;

static void use_a_wide_frame(int number)
{
    volatile char frame[200 * KIB];
    for (size_t i = sizeof frame; i > 0; i -= 512)
        frame[i - 1] = (char)number;
    stack_t stack;
    CHECK(sigaltstack(NULL, &stack) == 0 && stack.ss_flags == SS_DISABLE);
    if (++handled == 3)
        maybe_dangle();
}

/* With no signal stack of the program's own, SA_ONSTACK means the ordinary one. */
SCENARIO(wide_handlers_that_ask_for_a_signal_stack)
{
    const int numbers[] = {SIGUSR1, SIGUSR2, SIGBUS};
    sigset_t both;
    sigemptyset(&both);
    for (size_t i = 0; i < 3; i++)
        sigaction(numbers[i],
                  &(struct sigaction){.sa_handler = use_a_wide_frame, .sa_flags = SA_ONSTACK},
                  NULL);
    volatile double kept = 1.5;
    CHECK(raise(SIGBUS) == 0 && kept == 1.5);
    sigaddset(&both, SIGUSR1);
    sigaddset(&both, SIGUSR2);
    sigprocmask(SIG_BLOCK, &both, NULL);
    CHECK(raise(SIGUSR1) == 0 && raise(SIGUSR2) == 0);
    sigprocmask(SIG_UNBLOCK, &both, NULL);
    CHECK(handled == 3);
}
