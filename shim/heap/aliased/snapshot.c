/* Gives a forked child a heap of its own. Slabs are shared memory, so fork does not copy them: the
 * parent copies them just before, and the child puts the copies in their place and maps its views
 * again. */
#include "heap/heap.h"

#include "base/fork_steps.h"
#include "base/notice.h"
#include "base/sys.h"
#include "heap/aliased/view_pages.h"
#include "heap/thread_state.h"
#include "pages/limits.h"
#include "pages/region.h"
#include "pages/revoke.h"
#include "pages/uffd.h"

#include <errno.h>
#include <signal.h>
#include <string.h>

static pid_t unwiped_owner = -1;
volatile pid_t *snapshot_owner = &unwiped_owner;

/* All under the views lock, which the forking thread holds. */
static struct {
    bool is_prepared, is_adopted;
    char *copy; /* of every slab, in the order of the list */
    size_t size;
    stack_t signal_stack;
} pending;

static __thread bool shares_descriptors;

void heap_share_descriptors(bool shared)
{
    shares_descriptors = shared;
}

bool heap_is_borrowed(void)
{
    return *snapshot_owner > 0 && *snapshot_owner != SYS(getpid);
}

static void copy_slab(const struct slab *slab, char *copy)
{
    size_t frame_size = slab->shape->frame_size;
    for (uint32_t first = 0, end = 0; first < slab->backed_frames; first = end + 1) {
        for (end = first; end < slab->backed_frames && slab->frames[end].used > 0;)
            end++;
        if (end == first)
            continue;
        size_t offset = first * frame_size;
        size_t size = (end - first) * frame_size;
        memory_touch((uintptr_t)copy + offset, size);
        memcpy(copy + offset, slab->memory + offset, size);
    }
}

static void take_snapshot(void)
{
    const struct slab *slab = NULL;
    pending.size = 0;
    LIST_FOREACH (slab, &all_slabs, all)
        pending.size += slab_size(slab);
    pending.copy = pending.size ? memory_map_shared(pending.size) : NULL;
    char *cursor = pending.copy;
    for (slab = LIST_FIRST(&all_slabs); slab && cursor; slab = LIST_NEXT(slab, all)) {
        copy_slab(slab, cursor);
        cursor += slab_size(slab);
    }
}

static _Noreturn void fail(error_number error)
{
    warn("a forked child cannot have its own heap (errno %d) and has to end; %s", error,
         error == ENOMEM ? "raise ulimit -v and vm.max_map_count, or use mode=sample"
                         : "allow mremap in the seccomp policy");
    sys_die_of(SIGABRT);
}

static void replace_slab(struct slab *slab, char *copy)
{
    size_t size = slab_size(slab);
    if (!copy) {
        WARN_ONCE("the heap could not be copied before this child was forked, so it may see what "
                  "its parent has written since; the cause is a direct clone system call or a "
                  "memory limit");
        copy = memory_map_shared(size);
        if (!copy)
            fail(ENOMEM);
        copy_slab(slab, copy);
    }
    error_number error = memory_move((uintptr_t)copy, size, (uintptr_t)slab->memory, size);
    if (error)
        fail(error);
    slab->is_part_of_snapshot = true;
    /* The userfaultfd can map only pages that exist. */
    if (revoke_back_end() == REVOKE_UFFD)
        memory_touch((uintptr_t)slab->memory,
                     (size_t)slab->backed_frames * slab->shape->frame_size);
}

void snapshot_adopt(void)
{
    signal_mask mask = sys_block_signals();
    limits_set_all_locked(false);
    thread_reseed();
    uffd_drop_inherited(shares_descriptors);
    revoke_reopen();

    char *cursor = pending.is_prepared ? pending.copy : NULL;
    struct slab *slab = NULL;
    LIST_FOREACH (slab, &all_slabs, all) {
        replace_slab(slab, cursor);
        cursor = cursor ? cursor + slab_size(slab) : NULL;
    }
    struct view *view = NULL;
    LIST_FOREACH (view, &all_views, all) {
        error_number error = view_remap(view);
        if (error)
            fail(error);
        view_reinstate(view);
    }
    pending.is_adopted = true;
    *snapshot_owner = (pid_t)SYS(getpid);
    sys_restore_signals(mask);
}

bool heap_needs_snapshot(void)
{
    return !LIST_EMPTY(&all_slabs);
}

static void lock_slabs(void)
{
    snapshot_settle();
    views_lock();
}

static void unlock_slabs(bool in_child)
{
    (void)in_child;
    views_unlock();
}

static void prepare(void)
{
    take_snapshot();
    pending.is_prepared = true;
    pending.is_adopted = false;
    pending.signal_stack = (stack_t){0};
    if (!heap_needs_snapshot())
        return;

    /* glibc touches the child's heap before any handler of ours runs. That fault must get through,
     * and not on a signal stack that is itself in a view. */
    SYS(sigaltstack, NULL, &pending.signal_stack);
    if (region_has(REGION_ALIASED, (uintptr_t)pending.signal_stack.ss_sp))
        SYS(sigaltstack, &(stack_t){.ss_flags = SS_DISABLE}, NULL);
    sys_restore_signals(~signal_bit(SIGSEGV));
}

static void resume(bool in_child)
{
    if (in_child && !pending.is_adopted)
        snapshot_adopt();
    if (!in_child && pending.copy)
        memory_unmap((uintptr_t)pending.copy, pending.size);
    if (region_has(REGION_ALIASED, (uintptr_t)pending.signal_stack.ss_sp))
        SYS(sigaltstack, &pending.signal_stack, NULL);
    pending.is_prepared = false;
}

void snapshot_start(void)
{
    pid_t *page = memory_map(page_size());
    if (page) {
        memory_advise((uintptr_t)page, page_size(), MADV_WIPEONFORK);
        snapshot_owner = page;
    }
    *snapshot_owner = (pid_t)SYS(getpid);
}

const struct fork_hooks heap_views_fork = {.prepare = lock_slabs, .resume = unlock_slabs};
const struct fork_hooks heap_snapshot_fork = {.prepare = prepare, .resume = resume};
