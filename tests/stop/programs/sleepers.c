/* Threads sleep in every kind of call while another stops them again and again. None may notice.
 * Linked to libdangle.so. */
#include "stop/own_signal.h"
#include "support/scenario.h"

#include <dangle.h>
#include <poll.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>

#define SLEEP_MS 200
#define SLEEP ((struct timespec){.tv_nsec = SLEEP_MS * 1000000L})
#define TRANSFER (2 * MIB)

static atomic_int unfinished;

static long milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static sigset_t only(int number)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, number);
    return set;
}

static bool read_quiet_socket(void)
{
    int ends[2];
    struct timeval limit = {.tv_usec = SLEEP_MS * 1000L};
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 &&
          setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit) == 0);
    return read(ends[0], &limit, 1) < 0 && errno == EAGAIN;
}

static bool wait_for_semaphore(void)
{
    sem_t never;
    sem_init(&never, 0, 0);
    long end = milliseconds() + SLEEP_MS + 1;
    struct timespec deadline = {end / 1000, end % 1000 * 1000000};
    return sem_clockwait(&never, CLOCK_MONOTONIC, &deadline) < 0 && errno == ETIMEDOUT;
}

#define TIMED_WAITS 11

static bool times_out(long which)
{
    struct epoll_event event;
    sigset_t set = only(SIGUSR2);
    int word = 0;
    switch (which) {
    case 0:
        return usleep(SLEEP_MS * 1000) == 0;
    case 1:
        return poll(NULL, 0, SLEEP_MS) == 0;
    case 2:
        return ppoll(NULL, 0, &SLEEP, &set) == 0;
    case 3:
        return select(0, NULL, NULL, NULL, &(struct timeval){.tv_usec = SLEEP_MS * 1000L}) == 0;
    case 4:
        return pselect(0, NULL, NULL, NULL, &SLEEP, &set) == 0;
    case 5:
        return epoll_wait(epoll_create1(0), &event, 1, SLEEP_MS) == 0;
    case 6:
        return syscall(SYS_epoll_pwait, epoll_create1(0), &event, 1, SLEEP_MS, &set, 8) == 0;
    case 7:
        return sigtimedwait(&set, NULL, &SLEEP) < 0 && errno == EAGAIN;
    case 8:
        return syscall(SYS_futex, &word, 0, 0, &SLEEP) < 0 && errno == ETIMEDOUT;
    case 9:
        return wait_for_semaphore();
    default:
        return read_quiet_socket();
    }
}

static void *sleep_in(void *which)
{
    const long tick = 10;
    long start = milliseconds();
    bool has_timed_out = times_out((long)which);
    long slept = milliseconds() - start;
    if (!has_timed_out || slept < SLEEP_MS - tick)
        fprintf(stderr, "wait %ld ended after %ld ms, errno %d\n", (long)which, slept, errno);
    unfinished--;
    return NULL;
}

/* The child leaves at once, and the parent's small blocks make fork stop the threads. */
static void stop_by_fork(void)
{
    static char *kept[100];
    for (size_t i = 0; i < 100 && !kept[99]; i++)
        kept[i] = make_block(8);
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    follow(child);
}

static void stop_by_turns(void)
{
    static unsigned turn;
    if (turn++ % 2)
        stop_by_fork();
    else
        CHECK(dg_leak_check() == 0);
}

/* A wait that began afresh at each stop would never end. */
SCENARIO(timed_waits_last_their_time)
{
    unfinished = TIMED_WAITS;
    for (long i = 0; i < TIMED_WAITS; i++)
        start_thread(sleep_in, (void *)i);
    while (unfinished > 0) {
        usleep(10000);
        stop_by_turns();
    }
}

static void *wait_in(void *which)
{
    sigset_t set = only(SIGUSR2);
    struct epoll_event event;
    int ends[2];
    CHECK(pipe(ends) == 0);
    long kind = (long)which;
    long result = kind == 0   ? pause()
                  : kind == 1 ? sigsuspend(&set)
                  : kind == 2 ? epoll_wait(epoll_create1(0), &event, 1, -1)
                  : kind == 3 ? read(ends[0], &event, 1)
                  : kind == 4 ? poll(NULL, 0, 1000000)
                              : nanosleep(&(struct timespec){.tv_sec = 1000}, NULL);
    CHECK(result < 0 && errno == EINTR);
    unfinished--;
    return NULL;
}

#define ENDLESS_WAITS 6

static atomic_int handled;

static void count_signal(int number UNUSED)
{
    stack_t present;
    CHECK(syscall(SYS_sigaltstack, NULL, &present) == 0 && !(present.ss_flags & SS_ONSTACK));
    handled++;
}

static void start_endless_waits(pthread_t *threads)
{
    unfinished = ENDLESS_WAITS;
    for (long i = 0; i < ENDLESS_WAITS; i++)
        threads[i] = start_thread(wait_in, (void *)i);
    for (int i = 0; i < 6; i++) {
        usleep(5000);
        stop_by_turns();
    }
    CHECK(unfinished == ENDLESS_WAITS);
}

SCENARIO(endless_waits_end_by_the_programs_signal)
{
    pthread_t threads[ENDLESS_WAITS];
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = count_signal}, NULL);
    start_endless_waits(threads);
    for (int i = 0; i < ENDLESS_WAITS; i++)
        while (pthread_kill(threads[i], SIGUSR1) == 0 && usleep(2000) == 0 &&
               pthread_tryjoin_np(threads[i], NULL) != 0)
            continue;
    CHECK(unfinished == 0 && handled >= ENDLESS_WAITS);
}

SCENARIO(endless_waits_can_be_cancelled)
{
    pthread_t threads[ENDLESS_WAITS];
    start_endless_waits(threads);
    for (int i = 0; i < ENDLESS_WAITS; i++) {
        void *result = NULL;
        CHECK(pthread_cancel(threads[i]) == 0 && pthread_join(threads[i], &result) == 0);
        CHECK(result == PTHREAD_CANCELED);
    }
}

/* A stop's timer can fire while a thread is still leaving the last stop, with the signal blocked.
 * It then comes as the wait sets its mask. That moment is rare, so another timer stands in. */
SCENARIO(a_late_timer_leaves_sigsuspend_waiting)
{
    const long in_sigsuspend = 1;
    clockid_t its_clock = 0;
    unfinished = 1;
    CHECK(pthread_getcpuclockid(start_thread(wait_in, (void *)in_sigsuspend), &its_clock) == 0);
    struct sigevent event = {.sigev_value.sival_int = OWN_SIGNAL_MARK + OWN_SIGNAL_STOP,
                             .sigev_signo = OWN_SIGNAL,
                             .sigev_notify = SIGEV_THREAD_ID,
                             ._sigev_un._tid = ~its_clock >> 3};
    int timer = 0;
    CHECK(syscall(SYS_timer_create, CLOCK_MONOTONIC, &event, &timer) == 0);
    for (int i = 0; i < 3; i++) {
        CHECK(dg_leak_check() == 0);
        usleep(SLEEP_MS * 1000);
    }
    CHECK(syscall(SYS_timer_settime, timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, 0) ==
          0);
    usleep(SLEEP_MS * 1000);
    CHECK(unfinished == 1);
}

/* glibc does it with the signal that we borrow, and waits for every thread. */
SCENARIO(setuid_still_reaches_every_thread)
{
    pthread_t threads[ENDLESS_WAITS];
    start_endless_waits(threads);
    CHECK(setuid(getuid()) == 0);
}

static unsigned char sent[TRANSFER];
static int channels[3][2];

static void *send_all(void *which)
{
    int fd = channels[(long)which][1];
    struct iovec parts[] = {{sent, 1000}, {sent + 1000, MIB}, {sent + 1000 + MIB, MIB - 1000}};
    struct msghdr message = {.msg_iov = parts, .msg_iovlen = 3};
    long count = (long)which == 0   ? write(fd, sent, TRANSFER)
                 : (long)which == 1 ? writev(fd, parts, 3)
                                    : sendmsg(fd, &message, 0);
    CHECK(count == TRANSFER);
    return NULL;
}

static void *receive_all(void *socket)
{
    static unsigned char received[TRANSFER];
    CHECK(recv(*(int *)socket, received, TRANSFER, MSG_WAITALL) == TRANSFER);
    CHECK(memcmp(received, sent, TRANSFER) == 0);
    return NULL;
}

SCENARIO(long_transfers_are_whole)
{
    static unsigned char piece[TRANSFER / 16];
    int onward[2];
    for (size_t i = 0; i < TRANSFER; i++)
        sent[i] = (unsigned char)(i % 251);
    CHECK(pipe(channels[0]) == 0 && socketpair(AF_UNIX, SOCK_STREAM, 0, channels[1]) == 0 &&
          socketpair(AF_UNIX, SOCK_STREAM, 0, channels[2]) == 0 &&
          socketpair(AF_UNIX, SOCK_STREAM, 0, onward) == 0);
    pthread_t threads[] = {start_thread(send_all, (void *)0), start_thread(send_all, (void *)1),
                           start_thread(send_all, (void *)2), start_thread(receive_all, onward)};
    FILE *streams[] = {fdopen(channels[0][0], "r"), fdopen(channels[1][0], "r"),
                       fdopen(channels[2][0], "r")};
    for (size_t done = 0; done < TRANSFER; done += sizeof piece) {
        usleep(2000);
        stop_by_turns();
        for (size_t i = 0; i < 3; i++)
            CHECK(fread(piece, sizeof piece, 1, streams[i]) == 1 &&
                  memcmp(piece, sent + done, sizeof piece) == 0);
        CHECK(write(onward[1], piece, sizeof piece) == sizeof piece);
    }
    for (size_t i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}

static void *nap_often(void *which)
{
    struct epoll_event event;
    int fd = epoll_create1(0);
    while (unfinished) {
        CHECK(usleep(50) == 0);
        CHECK(which ? poll(NULL, 0, 1) == 0 : epoll_wait(fd, &event, 1, 1) == 0);
        churn(2);
    }
    return NULL;
}

/* As after setuid: /proc no longer shows which call a thread is in. */
static void hide_calls(void)
{
    CHECK(geteuid() == 0 ? setuid(65534) == 0 : prctl(PR_SET_DUMPABLE, 0) == 0);
}

static void *read_quiet_stream(void *unused)
{
    int ends[2];
    struct timeval limit = {.tv_usec = SLEEP_MS * 1000L};
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 &&
          setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit) == 0);
    CHECK(!fgets((char[9]){0}, 9, fdopen(ends[0], "r")) && errno == EAGAIN);
    unfinished--;
    return unused;
}

SCENARIO(unseen_waits_last_their_time_beside_forks)
{
    hide_calls();
    unfinished = TIMED_WAITS + 1;
    for (long i = 0; i < TIMED_WAITS; i++)
        start_thread(sleep_in, (void *)i);
    start_thread(read_quiet_stream, NULL);
    while (unfinished > 0) {
        usleep(10000);
        stop_by_fork();
    }
}

#ifdef __x86_64__
SCENARIO(unseen_transfers_are_whole)
{
    hide_calls();
    long_transfers_are_whole();
}
#endif

/* No register shows what one of these was, and each may end as it is seen. */
static void *nap_through_one_instruction(void *unused)
{
    prctl(PR_SET_TIMERSLACK, 1);
    for (long turn = 0; unfinished; turn++) {
        struct timespec naps[] = {{.tv_nsec = 30000}, {.tv_nsec = 30000}};
        CHECK(syscall(SYS_nanosleep, &naps[turn % 2], NULL) == 0);
        CHECK(syscall(SYS_ppoll, NULL, 0, &naps[turn % 2], NULL, _NSIG / 8) == 0);
    }
    return unused;
}

SCENARIO(short_naps_are_not_interrupted)
{
    unfinished = true;
    pthread_t threads[] = {start_thread(nap_often, NULL), start_thread(nap_often, ""),
                           start_thread(nap_through_one_instruction, NULL)};
    for (int i = 0; i < 40; i++)
        stop_by_turns();
    unfinished = false;
    for (size_t i = 0; i < 3; i++)
        pthread_join(threads[i], NULL);
}
