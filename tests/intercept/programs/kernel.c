/* Calls that hand the kernel a pointer. None of them changes anything outside the process. */
#include "intercept/programs/each_call.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <linux/filter.h>
#include <linux/futex.h>
#include <poll.h>
#include <sched.h>
#include <spawn.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/sem.h>
#include <sys/sendfile.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/sysinfo.h>
#include <sys/time.h>
#include <sys/times.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <sys/utsname.h>
#include <sys/xattr.h>
#include <time.h>

// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
ssize_t __read_chk(int fd, void *buffer, size_t size, size_t object_size);

#define NOWHERE "/proc/none/such"
#define PATH(name, ...) VALUE(NOWHERE, name, __VA_ARGS__)
#define RAW(size, name, ...)                                                                       \
    GIVEN(#name " through syscall", NULL, size, syscall(SYS_##name, __VA_ARGS__))

static int zero, sink_fd, ends[2];
static char spare[4 * KIB];
static struct timespec no_time;

/* An epoll descriptor that always has an event. */
static int ready_events(void)
{
    int events = epoll_create1(0);
    CHECK(epoll_ctl(events, EPOLL_CTL_ADD, ends[1], &(struct epoll_event){.events = EPOLLOUT}) ==
          0);
    return events;
}

static void transfers(void)
{
    ZEROS(20, read, zero, p, 20);
    ZEROS(33, read, zero, p, 33);
    GIVEN("read", NULL, 20, __read_chk(zero, p, 20, 20));
    ZEROS(20, pread, zero, p, 20, 0);
    ZEROS(20, write, sink_fd, p, 20);
    ZEROS(20, readv, zero, &(struct iovec){p, 20}, 1);
    ZEROS(sizeof(struct iovec), writev, sink_fd, p, 1);
    ZEROS(sizeof(off_t), sendfile, -1, -1, p, 1);
    ZEROS(20, getrandom, p, 20, GRND_NONBLOCK);
    ZEROS(sizeof(int[2]), pipe, p);
    ZEROS(sizeof(int), ioctl, ends[0], FIONREAD, p);
    ZEROS(sizeof(struct flock), fcntl, zero, F_GETLK, p);
    ZEROS(sizeof(struct pollfd), poll, p, 1, 0);
    ZEROS(sizeof(long), select, 1, p, NULL, NULL, &(struct timeval){0});
    ZEROS(sizeof(struct epoll_event), epoll_ctl, -1, EPOLL_CTL_ADD, zero, p);
    ZEROS(sizeof(struct epoll_event), epoll_wait, ready_events(), p, 1, 0);
    RAW(20, write, sink_fd, p, 20);
    RAW(sizeof(int), futex, p, FUTEX_WAIT_PRIVATE, 1, NULL);
    RAW(20, io_submit, 0, 1,
        &(struct iocb *){&(struct iocb){.aio_buf = (uintptr_t)p, .aio_nbytes = 20}});
}

static void sockets(void)
{
    struct sockaddr_un address = {AF_UNIX, NOWHERE};
    socklen_t length = sizeof address;
    CHECK(write(ends[1], spare, sizeof spare) == sizeof spare);
    VALUE(address, connect, -1, p, sizeof address);
    VALUE(address, bind, -1, p, sizeof address);
    VALUE(address, sendto, -1, spare, 1, 0, p, sizeof address);
    ZEROS(sizeof(sa_family_t), getsockname, ends[0], p, &(socklen_t){sizeof address});
    VALUE(length, getpeername, ends[0], (struct sockaddr *)&address, p);
    ZEROS(sizeof(int), getsockopt, ends[0], SOL_SOCKET, SO_TYPE, p, &(socklen_t){sizeof(int)});
    ZEROS(sizeof(int), setsockopt, ends[0], SOL_SOCKET, SO_PASSCRED, p, sizeof(int));
    ZEROS(sizeof(struct sock_filter), setsockopt, -1, SOL_SOCKET, SO_ATTACH_FILTER,
          &(struct sock_fprog){1, p}, sizeof(struct sock_fprog));
    ZEROS(sizeof(int[2]), socketpair, AF_UNIX, SOCK_STREAM, 0, p);
    ZEROS(20, recv, ends[0], p, 20, 0);
    ZEROS(sizeof(struct msghdr), sendmsg, -1, p, 0);
    ZEROS(20, sendmsg, -1, &(struct msghdr){.msg_control = p, .msg_controllen = 20}, 0);
    CHECK(write(ends[1], spare, 20) == 20);
    ZEROS(20, recvmsg, ends[0],
          &(struct msghdr){.msg_iov = &(struct iovec){p, 20}, .msg_iovlen = 1}, 0);
    ZEROS(sizeof(struct mmsghdr), sendmmsg, -1, p, 1, 0);
}

static void files(void)
{
    PATH(open, p, O_RDONLY);
    PATH(fopen, p, "r");
    PATH(opendir, p);
    PATH(realpath, p, spare);
    PATH(chmod, p, 0);
    PATH(unlinkat, AT_FDCWD, p, 0);
    PATH(renameat, AT_FDCWD, NOWHERE, AT_FDCWD, p);
    PATH(symlink, p, NOWHERE);
    PATH(truncate, p, 0);
    PATH(getxattr, NOWHERE, p, spare, 1);
    PATH(stat, p, (struct stat *)spare);
    ZEROS(sizeof(struct stat), fstat, zero, p);
    ZEROS(sizeof(struct statfs), statfs, "/", p);
    ZEROS(sizeof(struct timespec[2]), utimensat, AT_FDCWD, NOWHERE, p, 0);
    CHECK(chdir("/proc") == 0);
    ZEROS(sizeof "/proc", getcwd, p, sizeof spare);
    ZEROS(strlen("/proc"), readlink, "self/cwd", p, sizeof spare);
    RAW(sizeof "/proc", getcwd, p, sizeof spare);
}

static void processes(void)
{
    char *words[] = {"none", NULL};
    pid_t child = 0;
    PATH(execv, p, words);
    PATH(execl, NOWHERE, "none", p, NULL);
    PATH(execve, NOWHERE, (char *[]){p, NULL}, environ);
    PATH(execve, NOWHERE, words, (char *[]){p, NULL});
    VALUE(words, execvp, NOWHERE, p);
    PATH(posix_spawn, &child, NOWHERE, NULL, NULL, (char *[]){p, NULL}, environ);
    ZEROS(sizeof(int), waitpid, -1, p, WNOHANG);
    ZEROS(sizeof(struct rusage), getrusage, RUSAGE_SELF, p);
    ZEROS(sizeof(struct rlimit), getrlimit, RLIMIT_CORE, p);
    ZEROS(sizeof(struct rlimit), setrlimit, RLIMIT_CORE, p);
    ZEROS(sizeof(struct tms), times, p);
    ZEROS(sizeof(uid_t), getresuid, p, (uid_t *)spare, (uid_t *)spare);
    ZEROS(16, prctl, PR_GET_NAME, p);
    ZEROS(sizeof(cpu_set_t), sched_getaffinity, 0, sizeof(cpu_set_t), p);
    ZEROS(sizeof(struct utsname), uname, p);
    ZEROS(sizeof(struct sysinfo), sysinfo, p);
    ZEROS(sizeof(struct sembuf), semop, -1, p, 1);
    ZEROS(sizeof(struct timespec), nanosleep, p, NULL);
    ZEROS(sizeof(struct timespec), clock_gettime, CLOCK_PROCESS_CPUTIME_ID, p);
    ZEROS(sizeof(struct itimerval), getitimer, ITIMER_REAL, p);
}

static void signals(void)
{
    sigset_t none;
    sigemptyset(&none);
    ZEROS(sizeof(uint64_t), sigpending, p);
    ZEROS(sizeof(uint64_t), sigprocmask, SIG_BLOCK, NULL, p);
    ZEROS(sizeof(struct pollfd), ppoll, p, 1, &no_time, &none);
    ZEROS(sizeof(long), pselect, 1, p, NULL, NULL, &no_time, &none);
    ZEROS(sizeof(struct epoll_event), epoll_pwait, ready_events(), p, 1, 0, &none);
    ZEROS(sizeof(siginfo_t), sigtimedwait, &none, p, &no_time);
    ZEROS(1000, sigaltstack, &(stack_t){.ss_sp = p, .ss_size = 1000}, NULL);
}

static void make_calls(void)
{
    zero = open("/dev/zero", O_RDONLY);
    sink_fd = open("/dev/null", O_WRONLY);
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    transfers();
    sockets();
    files();
    processes();
    signals();
}
