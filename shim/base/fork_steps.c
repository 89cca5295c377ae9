#include "base/fork_steps.h"

#include <pthread.h>

static const struct fork_step *all_steps;
static _Atomic size_t step_count;

/* A bit for each step. */
static __thread unsigned prepared;

void fork_prepare(enum fork_kind kind)
{
    for (size_t i = 0; i < step_count; i++) {
        const struct fork_hooks *part = all_steps[i].hooks;
        if (kind > all_steps[i].last_kind)
            continue;
        if (part->lock)
            lock_acquire(part->lock);
        if (part->prepare)
            part->prepare();
        prepared |= 1U << i;
    }
}

void fork_resume(bool in_child)
{
    for (size_t i = step_count; i-- > 0;) {
        if (!(prepared & 1U << i))
            continue;
        prepared &= ~(1U << i);
        const struct fork_hooks *part = all_steps[i].hooks;
        if (part->resume)
            part->resume(in_child);
        if (part->lock)
            lock_release(part->lock);
    }
}

static void prepare_all(void)
{
    fork_prepare(FORK_BY_LIBC);
}

static void resume_parent(void)
{
    fork_resume(false);
}

static void resume_child(void)
{
    fork_resume(true);
}

void fork_install(const struct fork_step *steps, size_t count)
{
    static atomic_bool is_installed;
    if (is_installed || atomic_exchange(&is_installed, true))
        return;
    all_steps = steps;
    step_count = count;
    pthread_atfork(prepare_all, resume_parent, resume_child);
}
