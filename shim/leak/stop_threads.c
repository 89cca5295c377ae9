#include "leak/stop_threads.h"

#include "base/lock.h"
#include "base/sys.h"
#include "base/text.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <string.h>

#define PATIENCE_US 3000000
#define NAP_MS 10

static struct {
    struct lock lock;
    _Atomic uint32_t is_stopped, arrivals;
    struct stopped_thread *first;
} world;

bool threads_obey_stop(const siginfo_t *info, const ucontext_t *context)
{
    if (info->si_code != SI_QUEUE || info->si_value.sival_ptr != &world)
        return false;
    signal_mask mask = sys_block_signals();
    struct stopped_thread self = {.context = context,
                                  .sp = cpu_registers(context).value[CPU_SP] - CPU_RED_ZONE,
                                  .descriptor = (uintptr_t)pthread_self(),
                                  .tid = (pid_t)SYS(gettid)};
    lock_acquire(&world.lock);
    uint32_t round = world.is_stopped;
    if (round) {
        self.next = world.first->next;
        __atomic_store_n(&world.first->next, &self, __ATOMIC_RELEASE);
    }
    lock_release(&world.lock);
    world.arrivals++;
    futex_wake(&world.arrivals, 1);
    while (round && world.is_stopped == round)
        futex_wait(&world.is_stopped, round, 0);
    sys_restore_signals(mask);
    return true;
}

static bool has_stopped(pid_t tid)
{
    const struct stopped_thread *thread = world.first;
    while (thread && thread->tid != tid)
        thread = __atomic_load_n(&thread->next, __ATOMIC_ACQUIRE);
    return thread != NULL;
}

/* The first thread stays listed after pthread_exit. The helper threads of glibc and the kernel
 * sleep with every signal really blocked, and their stacks are searched whole. */
static bool is_dormant(pid_t tid)
{
    enum {
        FIELDS_FROM_STATE_TO_MASK = 29
    };
    char name[sizeof "/proc/self/task/2147483647/stat"];
    struct text path = text_in(name, sizeof name);
    text_format(&path, "/proc/self/task/%d/stat", tid);
    char status[KIB];
    const char *field =
        sys_read_file(name, status, sizeof status) > 0 ? strrchr(status, ')') : NULL;
    if (!field || field[2] == 'Z' || field[2] == 'X')
        return true;
    bool is_asleep = field[2] == 'S';
    for (int i = 0; i <= FIELDS_FROM_STATE_TO_MASK && strchr(field, ' '); i++)
        field = strchr(field, ' ') + 1;
    uint64_t blocked = 0;
    return is_asleep && text_parse_number(&field, 10, &blocked) && (blocked & signal_bit(SIGSEGV));
}

static bool stop_thread(pid_t tid)
{
    siginfo_t info = {.si_signo = SIGSEGV, .si_code = SI_QUEUE, .si_value.sival_ptr = &world};
    long process = SYS(getpid);
    if (is_dormant(tid) || SYS(rt_tgsigqueueinfo, process, tid, SIGSEGV, &info) != 0)
        return is_dormant(tid);
    for (uint64_t deadline = sys_microseconds() + PATIENCE_US; sys_microseconds() < deadline;) {
        uint32_t arrivals = world.arrivals;
        if (has_stopped(tid) || is_dormant(tid))
            return true;
        futex_wait(&world.arrivals, arrivals, NAP_MS);
    }
    return false;
}

static bool stop_listed_threads(void)
{
    long fd = SYS(openat, AT_FDCWD, "/proc/self/task", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool all_stopped = fd >= 0;
    _Alignas(struct dirent64) char buffer[KIB] = "";
    for (long size; all_stopped && (size = SYS(getdents64, fd, buffer, sizeof buffer)) > 0;) {
        for (long offset = 0; all_stopped && offset < size;) {
            const struct dirent64 *entry = (const struct dirent64 *)(buffer + offset);
            offset += entry->d_reclen;
            const char *name = entry->d_name;
            uint64_t tid = 0;
            if (text_parse_number(&name, 10, &tid) && !has_stopped((pid_t)tid))
                all_stopped = stop_thread((pid_t)tid);
        }
    }
    if (fd >= 0)
        SYS(close, fd);
    return all_stopped;
}

bool threads_stop(struct stopped_thread *self)
{
    static uint32_t rounds;
    lock_acquire(&world.lock);
    world.first = self;
    world.is_stopped = ++rounds;
    lock_release(&world.lock);

    /* A thread may start another before it stops. */
    for (;;) {
        const struct stopped_thread *latest = __atomic_load_n(&self->next, __ATOMIC_ACQUIRE);
        if (!stop_listed_threads())
            return false;
        if (latest == __atomic_load_n(&self->next, __ATOMIC_ACQUIRE))
            return true;
    }
}

void threads_resume(void)
{
    lock_acquire(&world.lock);
    world.is_stopped = 0;
    lock_release(&world.lock);
    futex_wake(&world.is_stopped, INT_MAX);
}
