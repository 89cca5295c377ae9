/* The ways in which a program ends, and what we do then. */
#include "base/settings.h"
#include "base/sys.h"
#include "heap/aliased/snapshot.h"
#include "heap/heap.h"
#include "heap/stats.h"
#include "intercept/next_symbol.h"
#include "intercept/providers/own_malloc.h"
#include "report/error.h"
#include "scan/leaks.h"
#include "scan/roots.h"

#include <stdlib.h>
#include <unistd.h>

typedef int main_function(int argc, char **argv, char **environment);

// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
int __libc_start_main(main_function *main, int argc, char **argv, any_function *init,
                      any_function *fini, any_function *loader_fini, void *stack_end);

DECLARE_NEXT(__libc_start_main);
DECLARE_NEXT(exit);
DECLARE_NEXT(makecontext);

/* The frames of exit and its handlers lie over dead ones, whose pointers would hide leaks. A vfork
 * child shares this. */
static __thread struct {
    struct entry_point point;
    long tid;
} leaving;

static main_function *program_main;

static void finish(void)
{
    heap_check_all();
    if (settings()->leaks && leaving.tid == SYS(gettid))
        leaks_check_from(&leaving.point);
    else if (settings()->leaks)
        leaks_check();
    if (settings()->stats)
        stats_print();
}

static void never_run(void)
{
}

static void find_coroutine_end(void)
{
    static ucontext_t context;
    static uintptr_t stack[16];
    context.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    NEXT(makecontext)(&context, never_run, 0);
    const struct registers start = cpu_registers(&context);
    roots_note_coroutine_end(CPU_CALL_PUSHES ? *(const uintptr_t *)start.value[CPU_SP]
                                             : start.value[CPU_RETURN]);
}

__attribute__((constructor)) static void register_for_exit(void)
{
    find_coroutine_end();
    error_before_exit(finish);
}

static void note_leaving(const struct entry_point *point)
{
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
    return NEXT(__libc_start_main)(run_main, argc, argv, init, fini, loader_fini, stack_end);
}

EXPORT void exit(int status)
{
    struct entry_point caller;
    NOTE_ENTRY_POINT(&caller);
    note_leaving(&caller);
    NEXT(exit)(status);
    __builtin_unreachable();
}

EXPORT void _exit(int status)
{
    struct entry_point caller;
    NOTE_ENTRY_POINT(&caller);
    if (!snapshot_is_borrowed()) {
        note_leaving(&caller);
        heap_check_all();
        status = error_exit_status(status);
    }
    for (;;)
        SYS_AS_PROGRAM(exit_group, status);
}

EXPORT_ALIAS(_Exit, _exit);
