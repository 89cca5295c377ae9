#include "intercept/calls/parameters.h"

#include "base/util.h"

#include <string.h>

#define NOT_A_POINTER "-"

/* A call that has no row is its own system call, and its buffer is "buf". */
static const struct row {
    const char *calls;       /* functions and system calls, with spaces between */
    const char *system_call; /* that glibc's functions make, if it has another name */
    const char *parameters;  /* in the order of the arguments */
    const char *indirect;    /* for a buffer that an argument only leads to */
} rows[] = {
    {"accept accept4", NULL, "- addr addrlen_in", NULL},
    {"access mkdir mknod creat rmdir unlink", NULL, "pathname", NULL},
    {"acct", NULL, "filename", NULL},
    {"add_key", NULL, "type description payload", NULL},
    {"adjtimex", NULL, "timex", NULL},
    {"bind", NULL, "- my_addr.sa_family", NULL},
    {"capget capset", NULL, "header data", NULL},
    {"chdir chmod chown chroot lchown truncate umount2", NULL, "path", NULL},
    {"clock_getres", NULL, "- res", NULL},
    {"clock_gettime clock_settime", NULL, "- tp", NULL},
    {"clock_nanosleep", NULL, "- - rqtp rmtp", NULL},
    {"connect", NULL, "- serv_addr.sa_family", NULL},
    {"copy_file_range splice", NULL, "- off_in - off_out", NULL},
    {"epoll_ctl", NULL, "- - - event", NULL},
    {"epoll_pwait epoll_pwait2", NULL, "- events - timeout sigmask", NULL},
    {"epoll_wait", NULL, "- events", NULL},
    {"eventfd_read", "read", "- buf", NULL},
    {"execveat", NULL, "- filename argv envp", "argv"},
    {"execve", NULL, "filename argv envp", "argv"},
    {"execvpe", "execve", "filename argv envp", "argv"},
    {"faccessat faccessat2 mkdirat mknodat unlinkat", NULL, "- pathname", NULL},
    {"fchmodat fchownat inotify_add_watch", NULL, "- path", NULL},
    {"fcntl", NULL, "- - lock", NULL},
    {"fgetxattr fsetxattr fremovexattr", NULL, "- name value", NULL},
    {"flistxattr", NULL, "- list", NULL},
    {"fstatat", NULL, "- file_name buf", NULL},
    {"fstatvfs", "fstatfs", "- buf", NULL},
    {"fstat", "fstatat", "- buf", NULL},
    {"futex", NULL, "futex - - timeout uaddr2", NULL},
    {"futimesat", NULL, "- filename tvp", NULL},
    {"getcpu", NULL, "cpu node", NULL},
    {"getdents getdents64", NULL, "- dirp", NULL},
    {"getentropy arc4random_buf", "getrandom", "buf", NULL},
    {"getgroups setgroups", NULL, "- list", NULL},
    {"getitimer", NULL, "- value", NULL},
    {"getpeername getsockname", NULL, "- name namelen_in", NULL},
    {"getresgid", NULL, "rgid egid sgid", NULL},
    {"getresuid", NULL, "ruid euid suid", NULL},
    {"getrlimit", "prlimit64", "- old_rlim", NULL},
    {"getrusage", NULL, "- usage", NULL},
    {"getsockopt setsockopt", NULL, "- - - optval optlen", NULL},
    {"gettimeofday settimeofday", NULL, "tv tz", NULL},
    {"getxattr lgetxattr setxattr lsetxattr removexattr lremovexattr", NULL, "path name value",
     NULL},
    {"ioctl", NULL, "- - generic", NULL},
    {"link rename symlink", NULL, "oldpath newpath", NULL},
    {"linkat renameat renameat2", NULL, "- oldpath - newpath", NULL},
    {"listxattr llistxattr", NULL, "path list", NULL},
    {"memfd_create", NULL, "uname", NULL},
    {"mincore", NULL, "- - vec", NULL},
    {"mount", NULL, "source target type - data", NULL},
    {"mq_open mq_unlink sethostname setdomainname", NULL, "name - - attr", NULL},
    {"mq_receive", "mq_timedreceive", "- msg_ptr - msg_prio", NULL},
    {"mq_send", "mq_timedsend", "- msg_ptr", NULL},
    {"mq_timedsend mq_timedreceive", NULL, "- msg_ptr - msg_prio abs_timeout", NULL},
    {"msgsnd msgrcv", NULL, "- msgp->mtext", NULL},
    {"name_to_handle_at", NULL, "- name handle mnt_id", NULL},
    {"nanosleep thrd_sleep", "clock_nanosleep", "rqtp rmtp", NULL},
    {"newfstatat", "fstatat", "- file_name buf", NULL},
    {"open fopen opendir scandir setmntent mkstemp mkostemp mkstemps mkostemps", "openat",
     "filename", NULL},
    {"openat scandirat", "openat", "- filename", NULL},
    {"openat2", NULL, "- filename how", NULL},
    {"pipe pipe2", "pipe2", "filedes", NULL},
    {"poll", NULL, "ufds.fd", NULL},
    {"ppoll", NULL, "ufds.fd - tsp sigmask", NULL},
    {"pread", "pread64", "- buf", NULL},
    {"prlimit prlimit64", "prlimit64", "- - new_rlim old_rlim", NULL},
    {"process_vm_readv process_vm_writev", NULL, "- lvec - rvec", "lvec[...]"},
    {"pwrite", "pwrite64", "- buf", NULL},
    {"readlinkat", NULL, "- path buf", NULL},
    {"readlink", NULL, "path buf", NULL},
    {"readv writev preadv pwritev preadv2 pwritev2", NULL, "- vector", "vector[...]"},
    {"recv recvfrom", "recvfrom", "- buf - - from fromlen_in", NULL},
    {"recvmmsg sendmmsg", NULL, "- mmsg - - timeout", "mmsg[0].msg_hdr.msg_iov[0]"},
    {"recvmsg sendmsg", NULL, "- msg", "msg.msg_iov[0]"},
    {"remove", "unlink", "pathname", NULL},
    {"rt_sigaction", NULL, "- act oldact", NULL},
    {"rt_sigpending sigpending", "rt_sigpending", "set", NULL},
    {"rt_sigprocmask", NULL, "- set oldset", NULL},
    {"rt_sigsuspend", NULL, "mask", NULL},
    {"rt_sigtimedwait", NULL, "set info timeout", NULL},
    {"sched_getaffinity pthread_getaffinity_np", "sched_getaffinity", "- - mask", NULL},
    {"sched_getparam sched_setparam sched_setscheduler", NULL, "- p", NULL},
    {"sched_setaffinity pthread_setaffinity_np", "sched_setaffinity", "- - mask", NULL},
    {"select pselect6", "pselect6", "- readfds writefds exceptfds timeout", NULL},
    {"semop semtimedop", "semtimedop", "- sops - timeout", NULL},
    {"send sendto", "sendto", "- msg - - to.sa_family", NULL},
    {"sendfile", NULL, "- - offset", NULL},
    {"setitimer", NULL, "- value ovalue", NULL},
    {"setrlimit", "prlimit64", "- new_rlim", NULL},
    {"sigaltstack", NULL, "ss oss", NULL},
    {"socketpair", NULL, "- - - sv", NULL},
    {"stat lstat", "fstatat", "file_name buf", NULL},
    {"statfs statvfs", "statfs", "path buf", NULL},
    {"statx", NULL, "- filename - - buf", NULL},
    {"symlinkat", NULL, "oldpath - newpath", NULL},
    {"sysinfo", NULL, "info", NULL},
    {"timer_gettime", NULL, "- value", NULL},
    {"timer_settime", NULL, "- - value ovalue", NULL},
    {"timerfd_gettime", NULL, "- otmr", NULL},
    {"timerfd_settime", NULL, "- - utmr otmr", NULL},
    {"utime utimes", "utimensat", "filename utimes", NULL},
    {"utimensat", NULL, "- filename utimes", NULL},
    {"vmsplice", NULL, "- iov", "iov[...]"},
    {"wait3", "wait4", "status - rusage", NULL},
    {"wait4 waitpid", "wait4", "- status - rusage", NULL},
    {"waitid", NULL, "- - infop", NULL},
    {"wait", "wait4", "status", NULL},
};

/* Copies the first word of a list, and moves past it. False at the end. */
static bool next_word(const char **list, char word[static PARAMETER_CAPACITY])
{
    size_t length = 0;
    for (; **list && **list != ' '; ++*list)
        if (length < PARAMETER_CAPACITY - 1)
            word[length++] = **list;
    word[length] = '\0';
    *list += **list == ' ';
    return length > 0;
}

static const struct row *row_of(const char *name)
{
    char word[PARAMETER_CAPACITY];
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++)
        for (const char *list = row->calls; next_word(&list, word);)
            if (strcmp(word, name) == 0)
                return row;
    return NULL;
}

/* Of the argument that holds buffer, or with any_argument of the first that is a pointer. */
static bool find_name(const struct row *row, const uintptr_t *arguments, uintptr_t buffer,
                      bool any_argument, char name[static PARAMETER_CAPACITY])
{
    const char *list = row->parameters;
    for (size_t i = 0; next_word(&list, name); i++)
        if (strcmp(name, NOT_A_POINTER) != 0 && (any_argument || arguments[i] == buffer))
            return true;
    return false;
}

struct call_facts parameters_name(const char *function, const char *system_call,
                                  const uintptr_t *arguments, uintptr_t buffer,
                                  char storage[static PARAMETER_CAPACITY])
{
    struct call_facts facts = {.system_call = system_call ? system_call : function,
                               .parameter = "buf"};
    const struct row *row = row_of(facts.system_call);
    if (!row)
        return facts;
    if (row->system_call && !system_call)
        facts.system_call = row->system_call;
    if (find_name(row, arguments, buffer, false, storage) ||
        (!row->indirect && find_name(row, arguments, buffer, true, storage)))
        facts.parameter = storage;
    else
        facts.parameter = row->indirect;
    return facts;
}
