/* The ways in which a program ends, and what we do then. */
#include "base/settings.h"
#include "base/sys.h"
#include "heap/heap.h"
#include "intercept/export.h"
#include "intercept/providers/own_malloc.h"
#include "intercept/steps.h"
#include "quirks/coroutine_end.h"
#include "report/conclusion.h"
#include "scan/leaks.h"
#include "scan/roots.h"

#include <stdlib.h>
#include <unistd.h>

typedef int main_function(int argc, char **argv, char **environment);

// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
int __libc_start_main(main_function *main, int argc, char **argv, any_function *init,
                      any_function *fini, any_function *loader_fini, void *stack_end);

DECLARE_GLIBC(__libc_start_main);
DECLARE_GLIBC(exit);

/* The frames of exit and its handlers lie over dead ones, whose pointers would hide leaks. A vfork
 * child shares this. */
static __thread struct {
    struct entry_point point;
    long tid;
} leaving;

static main_function *program_main;

void exit_check_heap(void)
{
    heap_check_all();
    if (settings()->leaks && leaving.tid == SYS(gettid))
        leaks_check_from(&leaving.point);
    else if (settings()->leaks)
        leaks_check();
    if (settings()->stats)
        heap_print_stats();
}

void exit_start(void)
{
    roots_note_coroutine_end(coroutine_end_address());
}

static void note_leaving(const struct entry_point *point)
{
    if (!heap_is_borrowed())
        conclusion_foresee();
    if (settings()->leaks) {
        leaving.point = *point;
        leaving.tid = SYS(gettid);
    }
}

static int run_main(int argc, char **argv, char **environment)
{
    uintptr_t sp = CALLER_FRAME().sp;
    roots_note_main(sp);
    own_malloc_check();
    int status = program_main(argc, argv, environment);
    note_leaving(&(struct entry_point){.frame.sp = sp});
    return status;
}

// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
EXPORT int __libc_start_main(main_function *main, int argc, char **argv, any_function *init,
                             any_function *fini, any_function *loader_fini, void *stack_end)
{
    program_main = main;
    return GLIBC(__libc_start_main)(run_main, argc, argv, init, fini, loader_fini, stack_end);
}

EXPORT void exit(int status)
{
    struct entry_point caller;
    NOTE_ENTRY_POINT(&caller);
    note_leaving(&caller);
    GLIBC(exit)(status);
    __builtin_unreachable();
}

EXPORT void _exit(int status)
{
    struct entry_point caller;
    NOTE_ENTRY_POINT(&caller);
    if (!heap_is_borrowed()) {
        note_leaving(&caller);
        heap_check_all();
        status = conclusion_reach(status);
    }
    for (;;)
        SYS_AS_PROGRAM(exit_group, status);
}

EXPORT_ALIAS(_Exit, _exit);
