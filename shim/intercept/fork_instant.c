/* The slabs are copied before the kernel copies the rest, so other threads are stopped in between.
 *
 * glibc takes locks of its own after the last handler has run, and their owner may be stopped, or
 * waiting for the heap. Which locks differs between versions. So a timer looks in on the forking
 * thread: if that waits for a lock, we let go of everything, and prepare again once it is free. */
#include "intercept/fork_instant.h"

#include "base/compat.h"
#include "base/fork_steps.h"
#include "heap/heap.h"
#include "stop/own_signal.h"
#include "stop/stop.h"

#include <errno.h>
#include <linux/futex.h>
#include <time.h>

#define FIRST_LOOK_US 1000
#define LONGEST_LOOK_US 500000
#define MOST_NAPS 10
#define MOST_CHILD_NAPS 500
#define NAP_MS 1

__thread bool fork_is_direct;

static __thread struct {
    bool has_stopped_threads, is_watched;
    int timer;
    long look_us;
    bool holds_child;
    uint32_t forks_before;
} forking;

/* In a page that children share until they have read it. */
static struct {
    _Atomic uint32_t forks_finished; /* written under the heap's locks */
    _Atomic uint32_t absent_threads;
} * parent;

/* If the child ended while this thread still blocks signals, or before the stopped ones are back,
 * SIGCHLD would wake one of those. */
static void hold_child(void)
{
    if (libc_is_single_threaded() || fork_is_direct)
        return;
    if (!parent)
        parent = memory_map_shared(page_size());
    forking.holds_child = parent != NULL;
    if (!forking.holds_child)
        return;
    forking.forks_before = parent->forks_finished;
    threads_count_absent(&parent->absent_threads);
}

/* Not through later forks, which may keep some thread absent all the time. */
static bool child_must_wait(void)
{
    uint32_t finished = parent->forks_finished - forking.forks_before;
    return finished == 0 || (finished == 1 && parent->absent_threads > 0);
}

static void release_child(bool in_child)
{
    if (forking.holds_child && in_child)
        for (int naps = 0; naps < MOST_CHILD_NAPS && child_must_wait(); naps++)
            nap(NAP_MS);
    else if (forking.holds_child)
        parent->forks_finished++;
    forking.holds_child = false;
    if (in_child && parent) {
        memory_unmap((uintptr_t)parent, page_size());
        parent = NULL;
    }
}

static void give_way(_Atomic uint32_t *lock, uint32_t taken)
{
    int saved_errno = errno;
    fork_resume(false);
    /* Not on the lock itself, whose wake-up another thread may need. */
    for (int naps = 0; naps < MOST_NAPS && *lock == taken; naps++)
        nap(NAP_MS);
    fork_prepare(FORK_BY_LIBC);
    errno = saved_errno;
}

static void look_in(ucontext_t *context, bool is_from_timer)
{
    (void)is_from_timer;
    if (!forking.is_watched || !forking.look_us)
        return;
    struct system_call call = cpu_next_call(context);
    _Atomic uint32_t *lock = (_Atomic uint32_t *)call.argument[0];
    if (call.number == SYS_futex && call.argument[1] == FUTEX_WAIT_PRIVATE &&
        *lock == (uint32_t)call.argument[2]) {
        give_way(lock, (uint32_t)call.argument[2]);
        return;
    }
    /* Ever later, so that a thread which a debugger slows down still gets on. */
    forking.look_us = (long)min_size(2 * (size_t)forking.look_us, LONGEST_LOOK_US);
    own_signal_set_timer(forking.timer, forking.look_us * 1000);
}

static void stop_others(void)
{
    if (libc_is_single_threaded())
        return;
    if (!fork_is_direct && own_signal_handle(OWN_SIGNAL_WATCH_FORK, look_in)) {
        forking.timer =
            own_signal_timer(OWN_SIGNAL_WATCH_FORK, (pid_t)SYS(gettid), CLOCK_MONOTONIC);
        forking.is_watched = forking.timer >= 0;
    }
    forking.has_stopped_threads = heap_needs_snapshot() && (fork_is_direct || forking.is_watched);
    if (forking.has_stopped_threads)
        threads_stop(SLEEPERS_STOP_IF_SEEN);
}

static void resume_others(bool in_child)
{
    if (in_child)
        threads_forget();
    else if (forking.has_stopped_threads)
        threads_resume();
    forking.has_stopped_threads = false;
}

/* The views lock has blocked every signal, and restores the program's mask. */
static void start_watching(void)
{
    if (!forking.is_watched)
        return;
    signal_mask ours = signal_bit(OWN_SIGNAL);
    forking.look_us = FIRST_LOOK_US;
    SYS(rt_sigprocmask, SIG_UNBLOCK, &ours, NULL, sizeof ours);
    own_signal_set_timer(forking.timer, forking.look_us * 1000);
}

static void stop_watching(bool in_child)
{
    forking.look_us = 0;
    atomic_signal_fence(memory_order_seq_cst);
    if (forking.is_watched && !in_child)
        SYS(timer_delete, forking.timer);
    forking.is_watched = false;
}

const struct fork_hooks hold_child_fork = {.prepare = hold_child, .resume = release_child};
const struct fork_hooks stop_others_fork = {.prepare = stop_others, .resume = resume_others};
const struct fork_hooks watch_locks_fork = {.prepare = start_watching, .resume = stop_watching};
