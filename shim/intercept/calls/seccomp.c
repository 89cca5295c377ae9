#include "intercept/calls/seccomp.h"

#include "base/memory.h"
#include "base/sys.h"
#include "heap/heap.h"
#include "intercept/calls/kernel.h"
#include "intercept/calls/requests.h"
#include "intercept/export.h"
#include "pages/region.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <sys/prctl.h>
#include <time.h>

#define ALLOW(call)                                                                                \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##call, 0, 1),                                         \
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)

/* With no instruction to return by, anything else is refused. */
static const struct sock_filter strict_program[] = {
    BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)), ALLOW(read),
    ALLOW(write), ALLOW(rt_sigreturn)};

/* Also what we keep to when there is no memory for a copy of a filter. */
static const struct sandbox strict = {NULL, strict_program, COUNT_OF(strict_program), SIZE_MAX / 2,
                                      true};

struct filter_copy {
    struct sandbox sandbox;
    struct filter_copy *older;
    struct sock_filter program[];
};

static struct filter_copy *_Atomic copies;

/* Each thread of a pool may install the same filter, and all share one copy. */
static const struct sandbox *copy_of(const struct sock_fprog *filter, const struct sandbox *outer)
{
    size_t size = filter->len * sizeof *filter->filter;
    for (struct filter_copy *copy = copies; copy; copy = copy->older)
        if (copy->sandbox.outer == outer && copy->sandbox.length == filter->len &&
            memcmp(copy->program, filter->filter, size) == 0)
            return &copy->sandbox;
    struct filter_copy *copy = memory_map(sizeof *copy + size);
    if (!copy)
        return NULL;
    memcpy(copy->program, filter->filter, size);
    copy->sandbox =
        (struct sandbox){outer, copy->program, filter->len, outer ? outer->depth + 1 : 1, false};
    copy->older = copies;
    while (!atomic_compare_exchange_weak(&copies, &copy->older, copy))
        continue;
    return &copy->sandbox;
}

/* glibc falls back on the system call where the kernel's clock cannot be read directly. */
static void mind_the_clock(void)
{
    if (sandbox_objection(SYS_clock_gettime, (const long[SYSTEM_CALL_ARGUMENTS]){CLOCK_MONOTONIC}))
        sys_use_coarse_clock();
}

/* glibc's malloc can do without mmap, by brk or by what it has already. */
static bool forbids_mapping(const struct sandbox *sandbox)
{
    const long arguments[SYSTEM_CALL_ARGUMENTS] = {(long)regions[REGION_UNGUARDED].limit, MIB,
                                                   PROT_READ | PROT_WRITE,
                                                   MAP_PRIVATE | MAP_ANONYMOUS, -1};
    return sandbox_objection_of(sandbox, SYS_mmap, arguments) != 0;
}

static __thread const struct sandbox *before_entering;

const struct sandbox *seccomp_before(long number, const uword *arguments)
{
    bool by_prctl = number == SYS_prctl && (int)arguments[0] == PR_SET_SECCOMP;
    if (number == SYS_prctl && (int)arguments[0] == PR_SET_TSC && arguments[1] == PR_TSC_SIGSEGV)
        sys_use_coarse_clock();
    if (!by_prctl && number != SYS_seccomp)
        return NULL;
    unsigned flags = by_prctl ? 0 : (unsigned)arguments[1];
    bool is_strict = by_prctl ? arguments[1] == SECCOMP_MODE_STRICT
                              : (int)arguments[0] == SECCOMP_SET_MODE_STRICT && flags == 0;
    bool is_filter = by_prctl ? arguments[1] == SECCOMP_MODE_FILTER
                              : (int)arguments[0] == SECCOMP_SET_MODE_FILTER;
    if (!is_strict &&
        !(is_filter && request_filter(&(struct checked_call){.has_reported = true}, arguments[2])))
        return NULL;

    sys_prepare_for_sandbox();
    before_entering = sandbox_of_thread();
    const struct sandbox *entered =
        is_strict ? NULL : copy_of((const struct sock_fprog *)arguments[2], before_entering);
    entered = entered ? entered : &strict;
    if (forbids_mapping(entered))
        heap_map_ahead();
    bool with_all_threads = flags & SECCOMP_FILTER_FLAG_TSYNC;
    sandbox_enter(entered, with_all_threads);
    mind_the_clock();
    /* Another thread may be just between asking us and making its call. */
    if (with_all_threads && !libc_is_single_threaded() && !before_entering)
        SYS_AS_PROGRAM(nanosleep, &(struct timespec){.tv_nsec = 5000000}, NULL);
    return entered;
}

void seccomp_after(const struct sandbox *entered, long number, const uword *arguments, long result)
{
    /* Otherwise a positive result names a thread that could not be given the filter. */
    bool returns_descriptor =
        number == SYS_seccomp && (arguments[1] & SECCOMP_FILTER_FLAG_NEW_LISTENER);
    if (entered && (result < 0 || (result > 0 && !returns_descriptor)))
        sandbox_retreat(entered, before_entering);
}

DECLARE_GLIBC(prctl);

EXPORT int prctl(int option, ...)
{
    uword arguments[SYSTEM_CALL_ARGUMENTS] = {(uword)option};
    va_list more;
    va_start(more, option);
    for (size_t i = 1; i < SYSTEM_CALL_ARGUMENTS - 1; i++)
        arguments[i] = va_arg(more, uword);
    va_end(more);
    const struct sandbox *entered = seccomp_before(SYS_prctl, arguments);
    int result =
        (int)kernel_call_checked(__func__, SYS_prctl, (any_function *)GLIBC(prctl), arguments);
    seccomp_after(entered, SYS_prctl, arguments, result);
    return result;
}

void seccomp_start(void)
{
    sandbox_inherit(sandbox_is_anywhere() ? sandbox_of_thread() : NULL);
    mind_the_clock();
}
