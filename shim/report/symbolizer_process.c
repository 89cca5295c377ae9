#include "report/symbolizer_process.h"

#include "base/compat.h"
#include "base/isolate.h"
#include "base/meta.h"
#include "base/settings.h"
#include "base/sys.h"
#include "elf/module.h"
#include "report/heap_graph.h"
#include "report/helper_process.h"
#include "report/install_paths.h"
#include "report/output.h"
#include "report/protocol.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* Opening the debug information of a large program takes most of the time. */
#define PATIENCE_MS 5000
#define PATIENCE_PER_QUESTION_MS 20
#define ROOM_PER_ANSWER (64 * KIB)
#define HOLDERS_AS_QUESTIONS 32 /* for the time and the room that their answer gets */
#define EXEC_STACK_SIZE (4 * KIB)

struct conversation {
    const char *program, *flag, *extra;
    char pid[sizeof "4294967295"];
    const struct bytes *questions;
    size_t count;
    struct bytes *answers;
    int sockets[2];
    long failure; /* -errno */
};

bool bytes_append(struct bytes *bytes, const char *more, size_t length)
{
    if (length > bytes->capacity - bytes->length) {
        struct bytes grown = {.length = bytes->length, .capacity = 2 * (bytes->length + length)};
        grown.start = meta_alloc(grown.capacity);
        if (!grown.start)
            return false;
        if (bytes->length)
            memcpy(grown.start, bytes->start, bytes->length);
        bytes_release(bytes);
        *bytes = grown;
    }
    memcpy(bytes->start + bytes->length, more, length);
    bytes->length += length;
    return true;
}

void bytes_release(struct bytes *bytes)
{
    meta_free(bytes->start, bytes->capacity);
    *bytes = (struct bytes){0};
}

static void become_symbolizer(void *argument)
{
    struct conversation *talk = argument;
    /* Without LD_PRELOAD and DEBUGINFOD_URLS. */
    const char *const environment[] = {"PATH=/usr/bin:/bin", NULL};
    const char *const arguments[] = {talk->program, talk->flag, talk->pid, talk->extra, NULL};
    SYS(setpgid, 0, 0);
    SYS(dup3, talk->sockets[1], STDIN_FILENO, 0);
    SYS(close, STDERR_FILENO);
    SYS(openat, AT_FDCWD, "/dev/null", O_WRONLY);
    /* Signals stay blocked, or a handler of the program could run here. */
    talk->failure = SYS(execve, talk->program, arguments, environment);
}

static long send_more(struct conversation *talk, size_t *sent)
{
    const struct bytes *questions = talk->questions;
    long count = SYS(sendto, talk->sockets[0], questions->start + *sent, questions->length - *sent,
                     MSG_DONTWAIT | MSG_NOSIGNAL);
    if (count < 0)
        return count;
    *sent += (size_t)count;
    return *sent == questions->length ? SYS(shutdown, talk->sockets[0], SHUT_WR) : 0;
}

/* Returns 0 at the end of the answers, or -errno. */
static long converse(struct conversation *talk)
{
    uint64_t allowed_ms = PATIENCE_MS + talk->count * PATIENCE_PER_QUESTION_MS;
    uint64_t deadline = sys_microseconds() + allowed_ms * 1000;
    for (size_t sent = 0; sys_microseconds() < deadline;) {
        struct pollfd peer = {.fd = talk->sockets[0], .events = POLLIN};
        if (sent < talk->questions->length)
            peer.events |= POLLOUT;
        struct timespec patience = {.tv_sec = PATIENCE_MS / 1000};
        if (SYS(ppoll, &peer, 1, &patience, NULL, 0) == 0)
            break;
        if (peer.revents & POLLOUT)
            send_more(talk, &sent);
        char buffer[4 * KIB];
        long count = SYS(recvfrom, talk->sockets[0], buffer, sizeof buffer, MSG_DONTWAIT);
        if (count == -EAGAIN)
            continue;
        if (count <= 0)
            return 0;
        if (talk->answers->length > talk->count * ROOM_PER_ANSWER)
            return -EMSGSIZE;
        if (!bytes_append(talk->answers, buffer, (size_t)count))
            return -ENOMEM;
    }
    return -ETIMEDOUT;
}

static void run_symbolizer(void *argument)
{
    struct conversation *talk = argument;
    /* With every descriptor closed, the pair is 0 and 1. */
    helper_process_start();
    talk->failure = SYS(socketpair, AF_UNIX, SOCK_STREAM, 0, talk->sockets);
    if (talk->failure)
        return;
    char stack[EXEC_STACK_SIZE];
    long child =
        sys_clone(become_symbolizer, talk, stack + sizeof stack, CLONE_VM | CLONE_VFORK | SIGCHLD);
    if (child < 0) {
        talk->failure = child;
        return;
    }
    SYS(close, talk->sockets[1]);
    if (!talk->failure)
        talk->failure = converse(talk);
    SYS(kill, -child, SIGKILL);
    SYS(wait4, child, NULL, 0, NULL);
}

static bool hopeless;

/* found is room for the program's path. */
static void hold(struct conversation *talk, char found[static PATH_MAX])
{
    talk->program = settings()->symbolizer;
    if (!*talk->program) {
        const struct module *library = module_of_dangle();
        install_path_of(INSTALLED_PROGRAM, REPORT_PROGRAM, library ? library->path : NULL, found);
        talk->program = found;
    }
    struct text pid = text_in(talk->pid, sizeof talk->pid);
    text_format(&pid, "%ld", SYS(getpid));
    if (!isolate_run(run_symbolizer, talk))
        talk->failure = -EAGAIN;
}

bool symbolizer_is_at_hand(void)
{
    return !hopeless;
}

bool symbolizer_ask_holders(const struct bytes *graph, struct bytes *answer)
{
    static bool has_hung;
    if (has_hung)
        return false;
    struct conversation talk = {
        .flag = HOLDERS_FLAG, .questions = graph, .count = HOLDERS_AS_QUESTIONS, .answers = answer};
    char found[PATH_MAX];
    hold(&talk, found);
    has_hung = talk.failure == -ETIMEDOUT;
    return !talk.failure && answer->length;
}

void symbolizer_ask(const struct bytes *questions, size_t count, bool with_linker_names,
                    struct bytes *answers)
{
    static bool warned;
    if (hopeless)
        return;
    struct conversation talk = {.flag = SYMBOLIZE_FLAG,
                                .extra = with_linker_names ? LINKER_NAMES : NULL,
                                .questions = questions,
                                .count = count,
                                .answers = answers};
    char found[PATH_MAX];
    hold(&talk, found);
    if (!talk.failure && answers->length)
        return;
    hopeless = talk.failure != -EAGAIN && talk.failure != -ENOMEM;
    output_warning_once(
        &warned, "cannot name the frames with %s: %s; " REPORT_PROGRAM " can name them later",
        talk.program,
        talk.failure == -ETIMEDOUT ? "it did not finish in time"
        : talk.failure             ? libc_error_text((int)-talk.failure)
                                   : "it gave no answer");
}
