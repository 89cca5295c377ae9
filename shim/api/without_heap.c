/* libdangle.so: its start, and the functions of pointers.c, for which it has no malloc to ask.
 * The preloaded library's come
 * first and these never run, unless the program was linked to both in the other order. */
#include "api/api.h"
#include "api/handle/describe.h"
#include "base/meta.h"
#include "base/notice.h"
#include "base/settings.h"
#include "elf/interpose.h"
#include "elf/lookup.h"
#include "stack/depot.h"
#include "stack/site.h"

#include <dangle.h>
#include <dlfcn.h>

static struct {
    __typeof__(dg_ref_of) *dg_ref_of;
    __typeof__(dg_ref_alive) *dg_ref_alive;
    __typeof__(dg_ref_check_) *dg_ref_check_;
    __typeof__(dg_check_) *dg_check_;
    __typeof__(dg_describe) *dg_describe;
    __typeof__(dg_leak_check) *dg_leak_check;
    __typeof__(dg_dangling_check) *dg_dangling_check;
} heap;

static void look_for_heap(void)
{
#define FIND(name) (heap.name = dlsym(RTLD_NEXT, #name))
    /* A failed dlsym leaves a message, which the program's next dlerror must not find. */
    if (!FIND(dg_ref_of) || !FIND(dg_ref_alive) || !FIND(dg_ref_check_) || !FIND(dg_check_) ||
        !FIND(dg_describe) || !FIND(dg_leak_check) || !FIND(dg_dangling_check))
        dlerror();
}

DECLARE_GLIBC(setcontext);
DECLARE_GLIBC(swapcontext);

static int set_context(const ucontext_t *target)
{
    api_before_context_switch(target);
    return GLIBC(setcontext)(target);
}

static int swap_context(ucontext_t *saved, const ucontext_t *target)
{
    api_before_context_switch(target);
    return GLIBC(swapcontext)(saved, target);
}

/* This library exports nothing under libc's names. */
static void watch_context_switches(void)
{
    interpose_function("setcontext", (uintptr_t)GLIBC(setcontext), (uintptr_t)set_context);
    interpose_function("swapcontext", (uintptr_t)GLIBC(swapcontext), (uintptr_t)swap_context);
}

/* In the order of intercept/fork.c. */
static const struct fork_step fork_steps[] = {
    {&zones_fork, FORK_BY_LIBC}, {&handles_fork, FORK_BY_LIBC}, {&report_fork, FORK_BY_LIBC},
    {&sites_fork, FORK_BY_LIBC}, {&depot_fork, FORK_BY_LIBC},   {&threads_fork, FORK_BY_LIBC},
    {&meta_fork, FORK_BY_LIBC}};

__attribute__((constructor)) static void start(void)
{
    fork_install(fork_steps, COUNT_OF(fork_steps));
    site_start();
    settings_load();
    report_start(NULL);
    api_start();
    api_before_first_scope(watch_context_switches);
    look_for_heap();
}

static bool has_heap(void)
{
    if (!heap.dg_leak_check)
        WARN_ONCE("nothing is being checked by DG_REF or DG_CHECK, or by dg::ptr, "
                  "unless the program runs under dangle, or is linked with dangle-preload");
    return heap.dg_leak_check != NULL;
}

EXPORT dg_ref dg_ref_of(const volatile void *p)
{
    return has_heap() ? heap.dg_ref_of(p) : (dg_ref){(void *)p, 0};
}

EXPORT bool dg_ref_alive(dg_ref r)
{
    return !has_heap() || heap.dg_ref_alive(r);
}

EXPORT void *dg_ref_check_(dg_ref r, DG_SITE_PARAMETERS_)
{
    return has_heap() ? heap.dg_ref_check_(r, expression, file, line) : r.address;
}

EXPORT void *dg_check_(const volatile void *p, DG_SITE_PARAMETERS_)
{
    return has_heap() ? heap.dg_check_(p, expression, file, line) : (void *)p;
}

EXPORT void dg_describe(const volatile void *p)
{
    struct error state = {.address = (uintptr_t)p};
    if (handle_describe_address(state.address, &state))
        error_describe(&state);
    else if (heap.dg_describe)
        heap.dg_describe(p);
    else
        error_inform("%p is in no handle's block, and malloc pointers are not being checked",
                     (void *)p);
}

EXPORT size_t dg_leak_check(void)
{
    return has_heap() ? heap.dg_leak_check() : 0;
}

EXPORT size_t dg_dangling_check(void)
{
    return has_heap() && heap.dg_dangling_check ? heap.dg_dangling_check() : 0;
}
