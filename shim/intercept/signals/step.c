#include "intercept/signals/step.h"

#include "base/lock.h"
#include "base/text.h"
#include "heap/heap.h"
#include "intercept/signals/masks.h"
#include "report/helper_process.h"
#include "stop/stop.h"

/* A gather instruction may touch this many pages. */
#define MOST_PAGES_IN_A_STEP 32

/* The id of the process in which some thread has the turn. A forked child finds another's. */
static _Atomic uint32_t turn;
static _Atomic uint32_t waiters;
static __thread bool has_turn;

static struct {
    bool is_under_way;
    unsigned page_count;
    signal_mask program_mask;
    uintptr_t pages[MOST_PAGES_IN_A_STEP];
    struct cpu_step cpu;
} step;

/* The holder may have to stop us. */
static void wait_while_taken(uint32_t process)
{
    signal_mask all_but_stop = ~STOP_SIGNAL;
    signal_mask mask = 0;
    SYS(rt_sigprocmask, SIG_SETMASK, &all_but_stop, &mask, sizeof mask);
    waiters++;
    while (turn == process)
        futex_wait(&turn, process, 0);
    waiters--;
    sys_restore_signals(mask);
}

void step_take_turn(void)
{
    if (has_turn)
        return;
    uint32_t process = (uint32_t)SYS(getpid);
    while (atomic_exchange(&turn, process) == process)
        wait_while_taken(process);
    has_turn = true;
    step.is_under_way = false;
    step.page_count = 0;
}

void step_end_turn(void)
{
    if (!has_turn || step.is_under_way)
        return;
    has_turn = false;
    turn = 0;
    if (waiters)
        futex_wake(&turn, INT32_MAX);
}

void step_wait_for_others(void)
{
    if (turn && !has_turn)
        wait_while_taken((uint32_t)SYS(getpid));
}

struct inquiry {
    long process;
    bool is_traced;
};

static void look_for_tracer(void *argument)
{
    struct inquiry *inquiry = argument;
    char name[sizeof "/proc/4294967295/status"];
    struct text path = text_in(name, sizeof name);
    text_format(&path, "/proc/%ld/status", inquiry->process);
    char status[512];
    inquiry->is_traced =
        sys_read_file(name, status, sizeof status) > 0 && !strstr(status, "TracerPid:\t0");
}

/* A debugger would take our SIGTRAP for its own. */
static bool is_being_debugged(void)
{
    static struct inquiry inquiry;
    if (inquiry.process != turn) {
        inquiry.process = turn;
        helper_process_run(look_for_tracer, &inquiry);
    }
    return inquiry.is_traced;
}

static bool open_pages(void)
{
    bool all_open = true;
    for (unsigned i = 0; i < step.page_count; i++)
        all_open &= scratch_open(step.pages[i]);
    return all_open;
}

/* Returns the microseconds that it took, or 0 if this thread is alone. */
static uint64_t stop_others(void)
{
    uint64_t start = sys_microseconds();
    threads_stop(SLEEPERS_LEAVE);
    size_t cursor = 0;
    size_t count = 0;
    for (struct stopped_thread thread; count < 2 && threads_next(&cursor, &thread);)
        count++;
    return count < 2 ? 0 : sys_microseconds() - start + 1;
}

enum step_result step_begin(uintptr_t address, const struct block *freed, bool can_step,
                            ucontext_t *context)
{
    scratch_prepare(address, freed);
    if (!can_step || step.page_count == MOST_PAGES_IN_A_STEP || is_being_debugged())
        return open_pages() && scratch_open(address) ? STEP_LEFT_OPEN : STEP_FAILED;

    step.pages[step.page_count++] = address;
    uint64_t stopping_us = stop_others();
    bool is_open = open_pages();
    if (!is_open || !scratch_take_step(address, stopping_us) ||
        !cpu_step_begin(&step.cpu, context)) {
        threads_resume();
        return is_open ? STEP_LEFT_OPEN : STEP_FAILED;
    }
    step.is_under_way = true;
    step.program_mask = mask_of(&context->uc_sigmask);
    signal_mask synchronous =
        FAULT_SIGNALS | signal_bit(SIGTRAP) | signal_bit(SIGFPE) | signal_bit(SIGILL);
    set_mask(&context->uc_sigmask, ~synchronous);
    return STEP_BEGUN;
}

bool step_is_under_way(void)
{
    return has_turn && step.is_under_way;
}

bool step_end(ucontext_t *context)
{
    if (!step_is_under_way())
        return false;
    cpu_step_end(&step.cpu, context);
    step.is_under_way = false;
    for (unsigned i = 0; i < step.page_count; i++)
        scratch_close(step.pages[i]);
    threads_resume();
    set_mask(&context->uc_sigmask, step.program_mask);
    return true;
}
