/* --track-fds. The kernel says which descriptors are open at the end, so no close is watched. A
 * record holds only while its descriptor has the same file. */
#include "base/held_file.h"
#include "base/settings.h"
#include "base/sys.h"
#include "heap/heap.h"
#include "intercept/client.h"
#include "pages/uffd.h"
#include "report/memcheck/client.h"
#include "report/memcheck/logs.h"
#include "report/report_lock.h"

#include <arpa/inet.h>
#include <dirent.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

/* The kernel's default ceiling. Only the pages that are used cost memory. */
#define MOST_DESCRIPTORS (1 << 20)

/* Our own copies lie at most so far below their ceiling. */
#define OUR_DESCRIPTORS 64

struct open_file {
    uint64_t identity;    /* 0 if no call was seen */
    struct event opening; /* all zero if it was inherited */
};

static struct open_file *_Atomic files;
static _Atomic int end = HELD_FILE_CEILING;

/* Libraries' constructors open files before the flags are read. */
static bool is_unwanted;

enum source {
    FROM_RESULT,
    FROM_STREAM,
    FROM_DIRECTORY,
    FROM_FIRST_PAIR,
    FROM_FOURTH_PAIR,
    FROM_FCNTL,
    FROM_MESSAGE,
    FROM_NOWHERE
};

static enum source source_of(const char *name)
{
    static const char returning_one[] =
        " open openat openat2 creat memfd_create open_by_handle_at mkstemp mkostemp mkstemps"
        " mkostemps shm_open mq_open socket accept accept4 eventfd epoll_create epoll_create1"
        " timerfd_create inotify_init inotify_init1 ";
    static const char *const names[] = {
        [FROM_RESULT] = returning_one,       [FROM_STREAM] = " fopen popen setmntent ",
        [FROM_DIRECTORY] = " opendir ",      [FROM_FIRST_PAIR] = " pipe pipe2 ",
        [FROM_FOURTH_PAIR] = " socketpair ", [FROM_FCNTL] = " fcntl ",
        [FROM_MESSAGE] = " recvmsg "};
    size_t length = strlen(name);
    for (enum source source = 0; source < FROM_NOWHERE; source++)
        for (const char *at = names[source]; (at = strstr(at, name)); at++)
            if (at[-1] == ' ' && at[length] == ' ')
                return source;
    return FROM_NOWHERE;
}

/* 0 if it is closed. */
static uint64_t identity_of(int fd)
{
    struct stat status = {0};
    return SYS(fstat, fd, &status) == 0 ? hash_step(hash_step(1, status.st_dev), status.st_ino) | 1
                                        : 0;
}

static void record(int fd, struct event opening)
{
    const size_t size = MOST_DESCRIPTORS * sizeof(struct open_file);
    struct open_file *none = NULL;
    struct open_file *table = files ? NULL : memory_reserve(size, PROT_READ | PROT_WRITE);
    if (table && !atomic_compare_exchange_strong(&files, &none, table))
        memory_unmap((uintptr_t)table, size);
    if (!files || fd >= MOST_DESCRIPTORS)
        return;
    files[fd] = (struct open_file){identity_of(fd), opening};
    for (int known = end; known <= fd && !atomic_compare_exchange_weak(&end, &known, fd + 1);)
        continue;
}

void open_files_note(const char *name, int fd)
{
    if (!client_is_followed || is_unwanted || fd < 0 || heap_is_interrupted() || heap_is_borrowed())
        return;
    stack_id stack = stack_capture(&CALLER_FRAME(), (unsigned)settings()->depth);
    record(fd, (struct event){stack, thread_self(), name});
}

static void note_all(const char *name, const int *fds, size_t count)
{
    for (size_t i = 0; i < count; i++)
        open_files_note(name, fds[i]);
}

static void note_received(const char *name, struct msghdr *message)
{
    for (struct cmsghdr *part = CMSG_FIRSTHDR(message); part; part = CMSG_NXTHDR(message, part))
        if (part->cmsg_level == SOL_SOCKET && part->cmsg_type == SCM_RIGHTS)
            note_all(name, (const int *)CMSG_DATA(part),
                     (part->cmsg_len - CMSG_LEN(0)) / sizeof(int));
}

void open_files_note_call(const char *name, const uintptr_t *arguments, uintptr_t result)
{
    enum source source = is_unwanted ? FROM_NOWHERE : source_of(name);
    int command = (int)arguments[1];
    if (source == FROM_RESULT ||
        (source == FROM_FCNTL && (command == F_DUPFD || command == F_DUPFD_CLOEXEC)))
        open_files_note(name, (int)result);
    else if (source == FROM_STREAM && result)
        open_files_note(name, ((const FILE *)result)->_fileno);
    else if (source == FROM_DIRECTORY && result)
        open_files_note(name, dirfd((DIR *)result));
    else if ((source == FROM_FIRST_PAIR || source == FROM_FOURTH_PAIR) && (int)result == 0)
        note_all(name, (const int *)arguments[source == FROM_FIRST_PAIR ? 0 : 3], 2);
    else if (source == FROM_MESSAGE && (long)result >= 0)
        note_received(name, (struct msghdr *)arguments[1]);
}

static const struct open_file *record_of(int fd)
{
    return files && files[fd].identity && files[fd].identity == identity_of(fd) ? &files[fd] : NULL;
}

/* Ours are closed by exec, so none was inherited. */
void open_files_start(void)
{
    is_unwanted = memcheck_flags.track_fds == TRACK_FDS_NO;
    for (int fd = 0; !is_unwanted && fd < HELD_FILE_CEILING; fd++)
        if (SYS(fcntl, fd, F_GETFD) == 0 && !record_of(fd))
            record(fd, (struct event){0});
}

static bool is_programs(int fd)
{
    long flags = SYS(fcntl, fd, F_GETFD);
    if (flags < 0 || uffd_is_ours(fd))
        return false;
    if (!flags || record_of(fd))
        return true;
    return (size_t)fd + OUR_DESCRIPTORS <
           min_size(HELD_FILE_CEILING, sys_soft_limit(RLIMIT_NOFILE));
}

union address {
    struct sockaddr_in inet;
    struct sockaddr_in6 inet6;
    struct sockaddr_un local;
    char terminated[sizeof(struct sockaddr_un) + 1];
};

static void describe_end(struct text *text, const union address *address)
{
    const uint8_t *part = (const uint8_t *)&address->inet.sin_addr;
    unsigned port = ntohs(address->inet.sin_port);
    char name[INET6_ADDRSTRLEN] = "";
    if (port == 0)
        text_format(text, "<unbound>");
    else if (address->inet.sin_family == AF_INET)
        text_format(text, "%u.%u.%u.%u:%u", part[0], part[1], part[2], part[3], port);
    else if (inet_ntop(AF_INET6, &address->inet6.sin6_addr, name, sizeof name))
        text_format(text, "[%s]:%u", name, port);
}

static bool describe_socket(struct text *text, int fd)
{
    union address own = {.terminated = ""};
    union address peer = {.terminated = ""};
    if (SYS(getsockname, fd, &own, &(socklen_t){sizeof own.local}) != 0)
        return false;
    sa_family_t family = own.local.sun_family;
    if (family == AF_UNIX) {
        text_format(text, "AF_UNIX socket %d: %s", fd,
                    *own.local.sun_path ? own.local.sun_path : "<unknown>");
    } else if (family == AF_INET || family == AF_INET6) {
        text_format(text, "AF_INET%s socket %d: ", family == AF_INET ? "" : "6", fd);
        describe_end(text, &own);
        bool has_peer = SYS(getpeername, fd, &peer, &(socklen_t){sizeof peer.local}) == 0;
        text_format(text, " <-> %s", has_peer ? "" : "unbound");
        if (has_peer)
            describe_end(text, &peer);
    } else {
        text_format(text, "pf-%d socket %d:", family, fd);
    }
    return true;
}

static void describe_file(struct text *text, int fd)
{
    char link[sizeof "/proc/thread-self/fd/4294967295"];
    struct text name = text_in(link, sizeof link);
    text_format(&name, "/proc/thread-self/fd/%d", fd);
    char path[PATH_MAX] = "";
    SYS(readlinkat, AT_FDCWD, link, path, sizeof path - 1);
    text_format(text, "file descriptor %d:", fd);
    if (path[0] == '/')
        text_format(text, " %s", path);
}

static void print_file(int fd)
{
    char buffer[PATH_MAX];
    struct text text = text_in(buffer, sizeof buffer);
    if (!describe_socket(&text, fd))
        describe_file(&text, fd);
    print_line(logs_text(), "Open %s", buffer);
    const struct open_file *file = record_of(fd);
    if (file && file->opening.call)
        client_print_stack(file->opening);
    else
        print_line(logs_text(), "   <%s>",
                   file ? "inherited from parent" : "opened by an unknown call");
    print_line(logs_text(), "%s", "");
}

static void print_files(void *unused)
{
    (void)unused;
    struct printer *text = logs_text();
    unsigned count = 0;
    unsigned standard = 0;
    for (int fd = 0; fd < end; fd++) {
        bool is_open = is_programs(fd);
        count += is_open;
        standard += is_open && fd <= STDERR_FILENO;
    }
    int first = memcheck_flags.track_fds == TRACK_FDS_ALL ? 0 : STDERR_FILENO + 1;
    if (first > 0 && count == standard && memcheck_flags.verbosity == 0)
        return;
    if (memcheck_flags.verbosity > 0)
        print_line(text, "%s", "");
    print_line(text, "FILE DESCRIPTORS: %u open (%u std) at exit.", count, standard);
    for (int fd = end; fd-- > first;)
        if (is_programs(fd))
            print_file(fd);
    if (memcheck_flags.verbosity == 0)
        print_line(text, "%s", "");
    logs_flush();
}

void open_files_report(void)
{
    if (client_is_followed && !is_unwanted)
        report_lock_run(print_files, NULL);
}
