#include "stop/tasks.h"

#include "base/compat.h"
#include "base/text.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <time.h>

/* Static, because the caller may be on a small stack. */
static _Alignas(struct dirent64) char contents[16 * KIB];

/* The kernel's PID_MAX_LIMIT. */
#define MOST_THREAD_IDS (4 * MIB)

/* /proc is missing, cannot be opened, or has the numbers of another PID namespace. */
static bool is_blind;

static bool exists(pid_t process, pid_t tid)
{
    return SYS(tgkill, process, tid, 0) == 0;
}

static bool search(bool (*visit)(pid_t tid))
{
    pid_t process = (pid_t)SYS(getpid);
    pid_t self = (pid_t)SYS(gettid);
    if (libc_is_single_threaded())
        return visit(self);
    if (!exists(process, self))
        return false;
    for (pid_t tid = 1; tid < (pid_t)MOST_THREAD_IDS; tid++)
        if (exists(process, tid) && !visit(tid))
            return false;
    return true;
}

static bool has_own_numbers(void)
{
    char buffer[sizeof "2147483647/task/2147483647"];
    struct text expected = text_in(buffer, sizeof buffer);
    long process = SYS(getpid);
    text_format(&expected, "%ld/task/%ld", process, SYS(gettid));
    long length = SYS(readlinkat, AT_FDCWD, "/proc/thread-self", contents, sizeof buffer);
    /* A sandbox may forbid the question. */
    return length < 0 ||
           ((size_t)length == expected.length && memcmp(contents, buffer, expected.length) == 0);
}

bool tasks_visit(bool (*visit)(pid_t tid), bool may_search)
{
    long fd = has_own_numbers()
                  ? SYS(openat, AT_FDCWD, "/proc/self/task", O_RDONLY | O_DIRECTORY | O_CLOEXEC)
                  : -1;
    is_blind = fd < 0;
    if (is_blind)
        return may_search && search(visit);
    long self = SYS(gettid);
    bool has_self = false;
    bool is_well = true;
    for (long size; is_well && (size = SYS(getdents64, fd, contents, sizeof contents)) > 0;) {
        for (long offset = 0; is_well && offset < size;) {
            const struct dirent64 *entry = (const struct dirent64 *)(contents + offset);
            offset += entry->d_reclen;
            const char *name = entry->d_name;
            uint64_t tid = 0;
            if (!text_parse_number(&name, 10, &tid))
                continue;
            has_self |= (long)tid == self;
            is_well = visit((pid_t)tid);
        }
    }
    SYS(close, fd);
    return is_well && has_self;
}

static long read_about(pid_t tid, const char *file)
{
    char name[sizeof "/proc/self/task/2147483647/syscall"];
    struct text path = text_in(name, sizeof name);
    text_format(&path, "/proc/self/task/%d/%s", tid, file);
    contents[0] = '\0';
    return is_blind ? -ENOENT : sys_read_file(name, contents, sizeof contents);
}

static const char *value_of(const char *label)
{
    const char *line = strstr(contents, label);
    return line ? line + strlen(label) + strspn(line + strlen(label), " \t:") : "";
}

static uint64_t number_at(const char **cursor, unsigned base)
{
    uint64_t number = 0;
    text_parse_number(cursor, base, &number);
    return number;
}

static uint64_t number_of(const char *label, unsigned base)
{
    const char *value = value_of(label);
    return number_at(&value, base);
}

struct task_status task_status(pid_t tid)
{
    if (is_blind)
        return (struct task_status){.state =
                                        exists((pid_t)SYS(getpid), tid) ? TASK_ASLEEP : TASK_GONE};
    long length = read_about(tid, "status");
    if (length <= 0)
        return (struct task_status){.state = length == 0 || length == -ENOENT || length == -ESRCH
                                                 ? TASK_GONE
                                                 : TASK_UNKNOWN};
    char letter = *value_of("\nState");
    enum task_state state = letter == 'R'                    ? TASK_RUNNING
                            : letter == 'S'                  ? TASK_ASLEEP
                            : letter == 'Z' || letter == 'X' ? TASK_GONE
                                                             : TASK_HELD;
    return (struct task_status){state, number_of("\nSigPnd", 16), number_of("\nSigBlk", 16)};
}

static uintptr_t next_word(const char **cursor)
{
    *cursor += strnlen(*cursor, strlen(" 0x"));
    return number_at(cursor, 16);
}

/* "running", "-1 sp pc", or "number arguments... sp pc" */
bool task_call(pid_t tid, struct system_call *call)
{
    *call = (struct system_call){.number = CALL_UNKNOWN};
    read_about(tid, "syscall");
    const char *cursor = contents;
    uint64_t number = 0;
    if (!text_parse_number(&cursor, 10, &number))
        return contents[0] != 'r';
    call->number = (long)number;
    for (size_t i = 0; i < CALL_ARGUMENTS; i++)
        call->argument[i] = (long)next_word(&cursor);
    call->sp = next_word(&cursor);
    call->pc = next_word(&cursor);
    return true;
}

static uint64_t last_cpu(pid_t tid)
{
    enum {
        FIELDS_FROM_NAME_TO_CPU = 37
    };
    read_about(tid, "stat");
    const char *field = strrchr(contents, ')');
    for (int i = 0; field && i < FIELDS_FROM_NAME_TO_CPU; i++)
        field = strchr(field + 1, ' ');
    return field++ ? number_at(&field, 10) : CPU_SETSIZE;
}

/* In microseconds of its CPU's own clock. The file has milliseconds with six decimals. */
static uint64_t last_ran(pid_t tid)
{
    read_about(tid, "sched");
    const char *cursor = value_of("\nse.exec_start");
    uint64_t milliseconds = number_at(&cursor, 10);
    return *cursor++ == '.' ? milliseconds * 1000 + number_at(&cursor, 10) / 1000 : 0;
}

/* The clocks of CPUs drift apart, so the only one to compare with is that of the same CPU. */
static uint64_t now_on(uint64_t cpu)
{
    static cpu_set_t usual;
    static cpu_set_t only;
    CPU_ZERO(&only);
    CPU_SET(cpu, &only);
    if (SYS(sched_getaffinity, 0, sizeof usual, &usual) < 0 ||
        SYS(sched_setaffinity, 0, sizeof only, &only) != 0)
        return 0;
    /* This brings the scheduler's record of us up to date. */
    SYS(clock_gettime, CLOCK_THREAD_CPUTIME_ID, &(struct timespec){0});
    uint64_t now = last_ran((pid_t)SYS(gettid));
    SYS(sched_setaffinity, 0, sizeof usual, &usual);
    return now;
}

struct sleep_start task_sleep_start(pid_t tid)
{
    uint64_t then = last_ran(tid);
    struct sleep_start start = {.sleeps = number_of("\nnr_voluntary_switches", 10)};
    uint64_t now = then ? now_on(last_cpu(tid)) : 0;
    if (now > then)
        start.time = sys_microseconds() - (now - then);
    return start;
}
