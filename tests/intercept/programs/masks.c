/* Every way to change the signal mask. Each scenario checks what it is shown, and has its bug while
 * SIGSEGV is, as far as it knows, blocked. */
#include "support/scenario.h"

#include <aio.h>
#include <fcntl.h>
#include <poll.h>
#include <semaphore.h>
#include <setjmp.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <threads.h>
#include <time.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

static sigjmp_buf escape;
static volatile sig_atomic_t calls;

static bool is_blocked(int number)
{
    sigset_t set;
    CHECK(pthread_sigmask(SIG_BLOCK, NULL, &set) == 0);
    return sigismember(&set, number);
}

static void change(int how, int number)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, number);
    CHECK(sigprocmask(how, &set, NULL) == 0);
}

static void dangle_while_blocked(void)
{
    CHECK(is_blocked(SIGSEGV));
    calls++;
    maybe_dangle();
}

static void dangle_in_handler(int number UNUSED)
{
    dangle_while_blocked();
}

static void on(int number, void (*handler)(int, siginfo_t *, void *))
{
    struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO};
    CHECK(sigaction(number, &action, NULL) == 0);
}

static char *forbidden_page(void)
{
    return mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

SCENARIO(siglongjmp_restores_either_state)
{
    if (sigsetjmp(escape, 1) == 0) {
        change(SIG_BLOCK, SIGSEGV);
        siglongjmp(escape, 1);
    }
    CHECK(!is_blocked(SIGSEGV));
    change(SIG_BLOCK, SIGSEGV);
    if (sigsetjmp(escape, 1) == 0) {
        change(SIG_UNBLOCK, SIGSEGV);
        change(SIG_BLOCK, SIGBUS);
        siglongjmp(escape, 1);
    }
    CHECK(!is_blocked(SIGBUS));
    dangle_while_blocked();
}

static void jump_out(int number)
{
    siglongjmp(escape, number);
}

SCENARIO(jump_that_leaves_the_handlers_mask)
{
    signal(SIGSEGV, jump_out);
    if (sigsetjmp(escape, 0) == 0)
        read_byte(forbidden_page());
    dangle_while_blocked();
}

SCENARIO(setcontext_restores_either_state)
{
    ucontext_t context;
    volatile int round = 0;
    change(SIG_BLOCK, SIGSEGV);
    CHECK(getcontext(&context) == 0);
    CHECK(is_blocked(SIGSEGV) == (round != 2));
    CHECK(sigismember(&context.uc_sigmask, SIGSEGV) == (round != 2));
    if (++round == 2)
        sigdelset(&context.uc_sigmask, SIGSEGV);
    else if (round == 3)
        sigfillset(&context.uc_sigmask);
    else if (round == 1)
        change(SIG_UNBLOCK, SIGSEGV);
    if (round < 4)
        setcontext(&context);
    dangle_while_blocked();
}

static ucontext_t caller, coroutine;

static void prepare_coroutine(void)
{
    static _Alignas(16) char stack[128 * KIB];
    getcontext(&coroutine);
    coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    coroutine.uc_link = &caller;
}

static void yield_once(int a, int b, int c, int d, int e, int f)
{
    CHECK(a == 1 && b == 2 && c == 3 && d == 4 && e == 5 && f == -6 && is_blocked(SIGSEGV));
    CHECK(swapcontext(&coroutine, &caller) == 0);
    dangle_while_blocked();
}

SCENARIO(coroutine_with_its_own_mask)
{
    prepare_coroutine();
    sigfillset(&coroutine.uc_sigmask);
    makecontext(&coroutine, (void (*)(void))yield_once, 6, 1, 2, 3, 4, 5, -6);
    for (int round = 0; round < 2; round++)
        CHECK(swapcontext(&caller, &coroutine) == 0 && !is_blocked(SIGSEGV));
    CHECK(calls == 1);
}

static void add_up(int a, int b, int c, int d, int e, int f, int g, int h, int i)
{
    calls = a + b + c + d + e + f + g + h + i;
}

SCENARIO(coroutine_with_many_arguments_and_a_blocked_link)
{
    prepare_coroutine();
    makecontext(&coroutine, (void (*)(void))add_up, 9, 1, 2, 3, 4, 5, 6, 7, 8, 9);
    change(SIG_BLOCK, SIGSEGV);
    CHECK(swapcontext(&caller, &coroutine) == 0 && calls == 45);
    dangle_while_blocked();
}

static void flip_for_now(int number UNUSED, siginfo_t *info UNUSED, void *context)
{
    bool was_blocked = is_blocked(SIGSEGV);
    CHECK(sigismember(&((ucontext_t *)context)->uc_sigmask, SIGSEGV) == was_blocked);
    change(was_blocked ? SIG_UNBLOCK : SIG_BLOCK, SIGSEGV);
}

SCENARIO(handlers_return_undoes_its_change)
{
    on(SIGUSR1, flip_for_now);
    change(SIG_BLOCK, SIGUSR2);
    CHECK(raise(SIGUSR1) == 0 && !is_blocked(SIGSEGV));
    change(SIG_BLOCK, SIGSEGV);
    raise(SIGUSR1);
    dangle_while_blocked();
}

static void block_for_good(int number UNUSED, siginfo_t *info UNUSED, void *context)
{
    sigaddset(&((ucontext_t *)context)->uc_sigmask, SIGSEGV);
}

SCENARIO(handler_edits_the_saved_mask)
{
    on(SIGUSR1, block_for_good);
    raise(SIGUSR1);
    dangle_while_blocked();
}

static void dangle_and_allow(int number UNUSED, siginfo_t *info, void *context UNUSED)
{
    dangle_while_blocked();
    mprotect(info->si_addr, 1, PROT_READ);
}

SCENARIO(inside_the_programs_fault_handler)
{
    on(SIGSEGV, dangle_and_allow);
    read_byte(forbidden_page());
    CHECK(calls == 1 && !is_blocked(SIGSEGV));
}

SCENARIO(actions_read_back_as_they_were_set)
{
    struct sigaction action = {.sa_handler = dangle_in_handler, .sa_flags = (int)SA_RESETHAND};
    struct sigaction seen;
    sigaddset(&action.sa_mask, SIGSEGV);
    CHECK(sigaction(SIGUSR1, &action, NULL) == 0 && sigaction(SIGUSR1, NULL, &seen) == 0);
    CHECK(seen.sa_handler == dangle_in_handler && !(seen.sa_flags & SA_SIGINFO));
    CHECK(sigismember(&seen.sa_mask, SIGSEGV) && !sigismember(&seen.sa_mask, SIGBUS));
    CHECK(raise(SIGUSR1) == 0 && calls == 1 && !is_blocked(SIGSEGV));
    CHECK(siginterrupt(SIGUSR1, 1) == 0 && signal(SIGUSR1, jump_out) == SIG_DFL);
    CHECK(sigaction(SIGUSR1, NULL, &seen) == 0 && !(seen.sa_flags & SA_RESTART));
    CHECK(signal(SIGUSR1, SIG_IGN) == jump_out && signal(SIGKILL, jump_out) == SIG_ERR);
    CHECK(signal(0, jump_out) == SIG_ERR && sigaction(NSIG, NULL, &seen) == -1 && errno == EINVAL);
}

SCENARIO(old_interfaces)
{
    CHECK(sighold(SIGSEGV) == 0 && is_blocked(SIGSEGV) && sighold(-1) == -1);
    CHECK(sigrelse(SIGSEGV) == 0 && !is_blocked(SIGSEGV));
    int before = sigblock(1 << (SIGSEGV - 1));
    CHECK(sigsetmask(before) == (before | 1 << (SIGSEGV - 1)) && !is_blocked(SIGSEGV));
    sigsetmask(~0);
    dangle_while_blocked();
}

/* The mask for a wait that a pending signal ends at once. */
static const sigset_t *with_signal_pending(void)
{
    static sigset_t set;
    signal(SIGUSR1, dangle_in_handler);
    change(SIG_BLOCK, SIGUSR1);
    raise(SIGUSR1);
    sigfillset(&set);
    sigdelset(&set, SIGUSR1);
    return &set;
}

#define WAIT(name, call)                                                                           \
    SCENARIO(during_##name)                                                                        \
    {                                                                                              \
        CHECK((call) == -1 && errno == EINTR && calls == 1 && !is_blocked(SIGSEGV));               \
    }

// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
int __ppoll_chk(struct pollfd *fds, nfds_t count, const struct timespec *timeout,
                const sigset_t *set, size_t room);

WAIT(sigsuspend, sigsuspend(with_signal_pending()))
WAIT(fortified_ppoll, __ppoll_chk(NULL, 0, NULL, with_signal_pending(), 0))
WAIT(pselect, pselect(0, NULL, NULL, NULL, NULL, with_signal_pending()))
WAIT(epoll_pwait,
     epoll_pwait(epoll_create1(0), &(struct epoll_event){0}, 1, -1, with_signal_pending()))
WAIT(system_call, syscall(SYS_ppoll, NULL, 0, NULL, with_signal_pending(), sizeof(uint64_t)))

SCENARIO(blocked_by_system_call)
{
    uint64_t all = UINT64_MAX;
    CHECK(syscall(SYS_rt_sigprocmask, SIG_BLOCK, forbidden_page(), NULL, sizeof all) == -1);
    CHECK(syscall(SYS_rt_sigprocmask, SIG_BLOCK, &all, NULL, sizeof all) == 0);
    dangle_while_blocked();
}

static void count(int number UNUSED)
{
    calls++;
}

SCENARIO(action_set_by_system_call)
{
    uintptr_t seen[4] = {1};
    const uintptr_t ignore[4] = {(uintptr_t)SIG_IGN};
    CHECK(syscall(SYS_rt_sigaction, SIGSEGV, ignore, seen, sizeof(uint64_t)) == 0);
    CHECK(seen[0] == (uintptr_t)SIG_DFL && raise(SIGSEGV) == 0);
    signal(SIGUSR1, count);
    CHECK(syscall(SYS_rt_sigaction, SIGUSR1, NULL, seen, sizeof(uint64_t)) == 0);
    CHECK(seen[0] == (uintptr_t)count);
    maybe_dangle();
}

SCENARIO(sent_signal_waits_until_unblocked)
{
    signal(SIGSEGV, count);
    change(SIG_BLOCK, SIGSEGV);
    CHECK(kill(getpid(), SIGSEGV) == 0 && calls == 0);
    change(SIG_UNBLOCK, SIGSEGV);
    CHECK(calls == 1);
    maybe_dangle();
}

SCENARIO(vfork_child_changes_only_its_own)
{
    change(SIG_BLOCK, SIGSEGV);
    pid_t child = vfork(); // NOLINT(clang-analyzer-security.insecureAPI.vfork): what is tested
    if (child == 0) {
        change(SIG_UNBLOCK, SIGSEGV); // NOLINT(clang-analyzer-unix.Vfork): as shells do
        _exit(0);
    }
    follow(child);
    dangle_while_blocked();
}

static int run_c11(void *argument)
{
    dangle_while_blocked();
    return *(int *)argument;
}

SCENARIO(c11_thread)
{
    thrd_t thread;
    int result = 0;
    change(SIG_BLOCK, SIGSEGV);
    CHECK(thrd_create(&thread, run_c11, &(int){-7}) == thrd_success);
    CHECK(thrd_join(thread, &result) == thrd_success && result == -7);
}

static sem_t notified;

static void use_and_post(union sigval freed)
{
    maybe_use(freed.sival_ptr);
    sem_post(&notified);
}

static struct sigevent notification(void)
{
    sem_init(&notified, 0, 0);
    return (struct sigevent){.sigev_notify = SIGEV_THREAD,
                             .sigev_notify_function = use_and_post,
                             .sigev_value.sival_ptr = dangling(24)};
}

SCENARIO(timer_thread)
{
    timer_t timer;
    struct sigevent event = notification();
    CHECK(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0);
    CHECK(timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL) == 0);
    CHECK(sem_wait(&notified) == 0);
}

SCENARIO(aio_notification)
{
    static char byte;
    static struct aiocb request = {.aio_buf = &byte, .aio_nbytes = 1};
    request.aio_fildes = open("/dev/zero", O_RDONLY);
    request.aio_sigevent = notification();
    CHECK(aio_read(&request) == 0 && sem_wait(&notified) == 0);
}

/* glibc's helper writes the result to the request. */
SCENARIO(aio_helper)
{
    static char byte;
    int ends[2];
    CHECK(pipe(ends) == 0);
    struct aiocb *request = (struct aiocb *)make_block(sizeof *request);
    *request = (struct aiocb){.aio_fildes = ends[0], .aio_buf = &byte, .aio_nbytes = 1};
    request->aio_sigevent = notification();
    CHECK(aio_read(request) == 0 && !is_blocked(SIGSEGV));
    if (has_bug)
        drop_block(request);
    CHECK(write(ends[1], "", 1) == 1 && sem_wait(&notified) == 0);
}

static void *do_nothing(void *unused)
{
    return unused;
}

SCENARIO(aio_helper_on_a_reused_stack)
{
    pthread_t thread;
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 2 * (size_t)sysconf(_SC_THREAD_STACK_MIN) + 16 * KIB);
    CHECK(pthread_create(&thread, &small, do_nothing, NULL) == 0 && !pthread_join(thread, NULL));
    aio_helper();
}
