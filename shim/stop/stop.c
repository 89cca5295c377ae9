/* A thread that sleeps is sent a signal once we have seen which call it is in. One that runs could
 * enter a call unseen, so it gets a timer on its own CPU clock instead: the kernel sends that
 * signal only on the way back to the program, when there is nothing to interrupt. */
#include "stop/stop.h"

#include "base/lock.h"
#include "stop/own_signal.h"

#include <limits.h>
#include <pthread.h>

#define NAP_MS 1
#define NO_TIMER (-1)
#define KNOWN_SLEEPERS 1024

/* Our own code blocks signals only briefly, so a thread is dormant if it stays so. */
#define DORMANT_OCCURRENCES 3

#define TIMER_PATIENCE_US 500000
#define BLOCKED_PATIENCE_US 2000000
#define PATIENCE_US 20000000

enum progress {
    PROGRESS_NONE,
    PROGRESS_TIMED,
    PROGRESS_SIGNALLED,
    PROGRESS_DORMANT,
    PROGRESS_STOPPED,
    PROGRESS_GONE
};

struct member {
    pid_t tid;
    enum progress progress;
    int timer;
    unsigned dormant_occurrences;
    uintptr_t descriptor;
    const struct interruption *where;
    struct seen_call seen;
};

/* Whoever holds the lock has every signal blocked. */
static struct {
    struct lock lock;
    _Atomic uint32_t round; /* 0 between stops */
    _Atomic uint32_t awaited;
    _Atomic uint32_t *_Atomic absent;
    uint32_t rounds;
    enum sleepers sleepers;
    struct member *members;
    size_t count, size;
} stop;

static struct member *find(pid_t tid)
{
    for (size_t i = 0; i < stop.count; i++)
        if (stop.members[i].tid == tid)
            return &stop.members[i];
    return NULL;
}

static bool make_room(void)
{
    if ((stop.count + 1) * sizeof(struct member) <= stop.size)
        return true;
    size_t size = max_size(2 * stop.size, page_size());
    struct member *members = memory_map(size);
    if (!members)
        return false;
    if (stop.members) {
        memcpy(members, stop.members, stop.size);
        memory_unmap((uintptr_t)stop.members, stop.size);
    }
    stop.members = members;
    stop.size = size;
    return true;
}

static struct member *enrol(pid_t tid)
{
    struct member *member = find(tid);
    if (member || !make_room())
        return member;
    stop.members[stop.count] =
        (struct member){.tid = tid, .timer = NO_TIMER, .seen.call.number = CALL_UNKNOWN};
    stop.awaited++;
    return &stop.members[stop.count++];
}

static void cancel_timer(struct member *member)
{
    if (member->timer >= 0)
        SYS(timer_delete, member->timer);
    member->timer = NO_TIMER;
}

static void settle(struct member *member, enum progress progress)
{
    bool was_awaited = member->progress < PROGRESS_DORMANT;
    member->progress = progress;
    if (progress != PROGRESS_DORMANT)
        cancel_timer(member);
    if (was_awaited && --stop.awaited == 0)
        futex_wake(&stop.awaited, 1);
}

/* Releases the lock. The wait has no timeout, which would displace that of the interrupted call. */
static void stand_still(struct member *member, const struct interruption *where)
{
    uint32_t round = stop.round;
    if (member) {
        member->descriptor = (uintptr_t)pthread_self();
        member->where = where;
        settle(member, PROGRESS_STOPPED);
    }
    lock_release(&stop.lock);
    while (round && stop.round == round)
        futex_wait(&stop.round, round, 0);
}

static void obey(ucontext_t *context, bool is_from_timer)
{
    static const struct seen_call unseen = {.call.number = CALL_UNKNOWN};
    interruption_unnest(context, !is_from_timer);
    pid_t tid = (pid_t)SYS(gettid);
    struct interruption interruption;
    /* Before the lock: waiting for it would count as another sleep. */
    uint64_t sleeps = interruption_count_sleeps();
    lock_acquire(&stop.lock);
    struct member *member = find(tid);
    const struct seen_call *seen = member ? &member->seen : &unseen;
    interruption_examine(&interruption, context, is_from_timer ? NULL : seen, sleeps);
    for (;;) {
        interruption_begin_absence(&interruption, stop.absent);
        /* A signal from an earlier stop may reach the thread that is making this one. */
        if (member && member == stop.members)
            lock_release(&stop.lock);
        else
            stand_still(member, &interruption);
        if (interruption_finish(&interruption))
            return;
        lock_acquire(&stop.lock);
        member = find(tid);
    }
}

static bool enrol_listed(pid_t tid)
{
    return enrol(tid) != NULL;
}

static clockid_t cpu_clock_of(pid_t tid)
{
    const unsigned per_thread_run_time = 6;
    return (clockid_t)(~(unsigned)tid << 3 | per_thread_run_time);
}

static bool send_signal(struct member *member)
{
    cancel_timer(member);
    member->progress = PROGRESS_SIGNALLED;
    return own_signal_send(OWN_SIGNAL_STOP, member->tid) ||
           task_status(member->tid).state == TASK_GONE;
}

static bool set_timer(struct member *member)
{
    cancel_timer(member);
    member->progress = PROGRESS_TIMED;
    member->timer = own_signal_timer(OWN_SIGNAL_STOP, member->tid, cpu_clock_of(member->tid));
    return own_signal_set_timer(member->timer, 1);
}

static bool approach_sleeper(struct member *member)
{
    if (!interruption_observe(member->tid, &member->seen))
        return true;
    if (member->seen.call.number != CALL_UNKNOWN || stop.sleepers == SLEEPERS_STOP ||
        !set_timer(member))
        return send_signal(member);
    settle(member, PROGRESS_DORMANT);
    return true;
}

/* Whether it has slept ever since we first found it asleep, which is known without reading /proc.
 * One that has woken once may well do so at the wrong moment. */
static bool is_idle(pid_t tid)
{
    static struct known_sleeper {
        pid_t tid;
        struct timespec used;
    } sleepers[KNOWN_SLEEPERS];
    struct timespec used = {0};
    if (SYS(clock_gettime, cpu_clock_of(tid), &used) != 0)
        return false;
    struct known_sleeper *known = &sleepers[(size_t)tid % KNOWN_SLEEPERS];
    if (known->tid != tid && task_status(tid).state == TASK_ASLEEP)
        *known = (struct known_sleeper){tid, used};
    return known->tid == tid && known->used.tv_sec == used.tv_sec &&
           known->used.tv_nsec == used.tv_nsec;
}

/* Takes the next step towards stopping it. False if it is hopeless. */
static bool approach(struct member *member, uint64_t waited)
{
    if (stop.sleepers == SLEEPERS_LEAVE && is_idle(member->tid)) {
        settle(member, PROGRESS_DORMANT);
        return true;
    }
    struct task_status status = task_status(member->tid);
    bool is_blocked = status.blocked & signal_bit(OWN_SIGNAL);
    bool is_late = waited > TIMER_PATIENCE_US;
    if (status.state == TASK_GONE) {
        settle(member, PROGRESS_GONE);
    } else if (status.pending & signal_bit(OWN_SIGNAL)) {
        if (status.state == TASK_RUNNING)
            return !is_blocked || waited < BLOCKED_PATIENCE_US;
        if ((is_blocked || is_late) && ++member->dormant_occurrences >= DORMANT_OCCURRENCES)
            settle(member, PROGRESS_DORMANT);
    } else if (member->progress == PROGRESS_SIGNALLED) {
        return true;
    } else if (status.state == TASK_ASLEEP && !is_blocked) {
        return approach_sleeper(member);
    } else if (is_late || (is_blocked && status.state != TASK_RUNNING &&
                           ++member->dormant_occurrences >= DORMANT_OCCURRENCES - 1)) {
        return send_signal(member);
    } else if (member->progress == PROGRESS_NONE) {
        return set_timer(member) || send_signal(member);
    }
    return true;
}

static bool stop_enrolled(void)
{
    for (uint64_t start = sys_microseconds(); stop.awaited > 0;) {
        uint64_t waited = sys_microseconds() - start;
        for (size_t i = 0; i < stop.count; i++)
            if (stop.members[i].progress < PROGRESS_DORMANT &&
                (waited > PATIENCE_US || !approach(&stop.members[i], waited)))
                return false;
        uint32_t awaited = stop.awaited;
        lock_release(&stop.lock);
        if (awaited > 0)
            futex_wait(&stop.awaited, awaited, NAP_MS);
        lock_acquire(&stop.lock);
    }
    return true;
}

static bool stop_all_but(pid_t self)
{
    struct member *first = enrol(self);
    if (!first)
        return false;
    settle(first, PROGRESS_STOPPED);
    /* A thread may start another before it stops. */
    for (size_t known = stop.count; tasks_visit(enrol_listed, stop.sleepers == SLEEPERS_STOP);
         known = stop.count) {
        if (stop.count == known)
            return true;
        if (!own_signal_handle(OWN_SIGNAL_STOP, obey) || !stop_enrolled())
            break;
    }
    return false;
}

bool threads_stop(enum sleepers sleepers)
{
    pid_t self = (pid_t)SYS(gettid);
    signal_mask mask = sys_block_signals();
    for (lock_acquire(&stop.lock); stop.round; lock_acquire(&stop.lock))
        stand_still(find(self), NULL);
    stop.round = ++stop.rounds ? stop.rounds : ++stop.rounds;
    stop.sleepers = sleepers;
    bool have_stopped = stop_all_but(self);
    lock_release(&stop.lock);
    sys_restore_signals(mask);
    return have_stopped;
}

static void end_round(void)
{
    stop.count = 0;
    stop.awaited = 0;
    stop.round = 0;
}

void threads_resume(void)
{
    signal_mask mask = sys_block_signals();
    lock_acquire(&stop.lock);
    for (size_t i = 0; i < stop.count; i++)
        cancel_timer(&stop.members[i]);
    end_round();
    lock_release(&stop.lock);
    futex_wake(&stop.round, INT_MAX);
    sys_restore_signals(mask);
}

void threads_count_absent(_Atomic uint32_t *count)
{
    stop.absent = count;
}

void threads_forget(void)
{
    end_round();
    stop.absent = NULL;
    stop.lock.state = LOCK_FREE;
}

bool threads_next(size_t *cursor, struct stopped_thread *thread)
{
    while (*cursor < stop.count && stop.members[*cursor].progress == PROGRESS_GONE)
        ++*cursor;
    if (*cursor == stop.count)
        return false;
    const struct member *member = &stop.members[(*cursor)++];
    *thread = (struct stopped_thread){member->tid, member->descriptor, member->where};
    return true;
}

struct range threads_memory(void)
{
    return (struct range){(uintptr_t)stop.members, (uintptr_t)stop.members + stop.size};
}
