/* The end of a scope that has a root or a DG_SCOPED, however it is left.
 *
 * longjmp runs no cleanup attribute, nor does pthread_exit in C without -fexceptions, so a scope
 * also goes on glibc's list of cleanup buffers. That goes by address, so the macros put ours in a
 * variable-length array: it lies below the stack pointer of an earlier setjmp, even one in the same
 * function. */
#include "api/api.h"
#include "api/typed/assign.h"
#include "api/typed/kill.h"
#include "quirks/cleanup_buffers.h"
#include "stack/readable.h"

#include <pthread.h>

struct watch {
    struct _pthread_cleanup_buffer buffer;
    struct watch *outer; /* at a higher address */
    struct dg_root_ *root;
    dg_handle scoped;
};
_Static_assert(sizeof(struct watch) <= DG_WATCH_WORDS_ * sizeof(uint64_t), "the macros' room");

static __thread struct watch *innermost;

static void end_root(const struct dg_root_ *root, struct frame from)
{
    if (root->place)
        assign_end_root(root->place, &(struct origin){from, API_SCOPE_END, root->expression,
                                                      root->file, root->line});
}

EXPORT void dg_root_end_(const struct dg_root_ *root)
{
    end_root(root, CALLER_FRAME());
}

EXPORT void dg_scope_end_(const dg_handle *h)
{
    kill_variable(*h, ORIGIN(API_SCOPE_END));
}

static void unlist(struct watch *watch)
{
    _pthread_cleanup_pop(&watch->buffer, false);
    innermost = watch->outer;
}

static void end_by_jump(void *argument)
{
    struct watch *watch = argument;
    unlist(watch);
    watch->buffer.__arg = NULL;
    if (!watch->root) {
        kill_variable(watch->scoped, ORIGIN(API_SCOPE_END));
        return;
    }
    /* Its cleanup may yet run, if the thread is being unwound. */
    struct dg_root_ root = *watch->root;
    watch->root->place = NULL;
    end_root(&root, CALLER_FRAME());
}

/* Not if its scope was left in a way that glibc does not see, and the memory was used again. */
static bool is_intact(const struct watch *watch)
{
    return watch->buffer.__routine == end_by_jump && watch->buffer.__arg == watch;
}

/* The scopes below the target may be overwritten from now on, so glibc must not come to them. They
 * are not ended: the target may be a coroutine's stack in an outer frame, and come back. */
void api_before_context_switch(const ucontext_t *target)
{
    uintptr_t sp = cpu_registers(target).value[CPU_SP];
    if (!innermost || !range_contains(readable_stack((uintptr_t)innermost), sp))
        return;
    while (innermost && (uintptr_t)innermost < sp && is_intact(innermost))
        unlist(innermost);
}

static void (*_Atomic first_scope_hook)(void);

void api_before_first_scope(void (*hook)(void))
{
    first_scope_hook = hook;
}

EXPORT void *dg_watch_(void *room, struct dg_root_ *root, uint64_t scoped)
{
    void (*hook)(void) =
        UNLIKELY(first_scope_hook) ? atomic_exchange(&first_scope_hook, NULL) : NULL;
    if (hook)
        hook();
    /* A coroutine's stack may be freed, or go to another thread, with its scopes still open. */
    if (readable_stack((uintptr_t)room).end == 0)
        return NULL;
    struct watch *watch = room;
    bool in_order = !innermost || (innermost >= watch + 1 && is_intact(innermost));
    *watch = (struct watch){.outer = in_order ? innermost : NULL, .root = root, .scoped = {scoped}};
    _pthread_cleanup_push(&watch->buffer, end_by_jump, watch);
    /* glibc must not come to a buffer that may be dead, so the list starts afresh. */
    if (!in_order)
        watch->buffer.__prev = NULL;
    innermost = watch;
    return watch;
}

EXPORT void dg_unwatch_(void *const *room)
{
    struct watch *watch = *room;
    if (!watch || !is_intact(watch))
        return;
    const struct watch *listed = innermost;
    while (listed && listed < watch && is_intact(listed))
        listed = listed->outer;
    if (listed && listed <= watch)
        unlist(watch);
    watch->buffer.__arg = NULL;
}
