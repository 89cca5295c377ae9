#include "base/fork_steps.h"

#include <pthread.h>

static const struct fork_hooks *_Atomic parts[FORK_RANK_COUNT];

/* A part may register while another thread forks: resume only those that were prepared. */
static __thread unsigned prepared;

void fork_register(enum fork_rank rank, const struct fork_hooks *hooks)
{
    parts[rank] = hooks;
    fork_install();
}

void fork_prepare(enum fork_rank first, enum fork_rank last)
{
    for (unsigned rank = first; rank <= last; rank++) {
        const struct fork_hooks *part = parts[rank];
        if (!part)
            continue;
        if (part->lock)
            lock_acquire(part->lock);
        if (part->prepare)
            part->prepare();
        prepared |= 1U << rank;
    }
}

void fork_resume(bool in_child)
{
    for (unsigned rank = FORK_RANK_COUNT; rank-- > 0;) {
        if (!(prepared & 1U << rank))
            continue;
        prepared &= ~(1U << rank);
        const struct fork_hooks *part = parts[rank];
        if (part->resume)
            part->resume(in_child);
        if (part->lock)
            lock_release(part->lock);
    }
}

static void prepare_all(void)
{
    fork_prepare(0, FORK_RANK_COUNT - 1);
}

static void resume_parent(void)
{
    fork_resume(false);
}

static void resume_child(void)
{
    fork_resume(true);
}

void fork_install(void)
{
    static atomic_bool installed;
    if (!atomic_exchange(&installed, true))
        pthread_atfork(prepare_all, resume_parent, resume_child);
}
