/* The ways in which a program ends, and what we do then. */
#include "intercept/exit.h"

#include "base/compat.h"
#include "base/settings.h"
#include "base/sys.h"
#include "heap/heap.h"
#include "intercept/bare_exit.h"
#include "intercept/client.h"
#include "intercept/export.h"
#include "intercept/providers/own_malloc.h"
#include "intercept/signals/signal_stack.h"
#include "intercept/steps.h"
#include "quirks/coroutine_end.h"
#include "report/conclusion.h"
#include "report/sink.h"
#include "scan/holders.h"
#include "scan/holds_roots.h"
#include "scan/leaks.h"
#include "scan/roots.h"

#include <stdio_ext.h>
#include <stdlib.h>
#include <unistd.h>

typedef int main_function(int argc, char **argv, char **environment);

// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
int __libc_start_main(main_function *main, int argc, char **argv, any_function *init,
                      any_function *fini, any_function *loader_fini, void *stack_end);

DECLARE_GLIBC(__libc_start_main);
// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names
extern FILE *_IO_list_all __attribute__((visibility("default")));
DECLARE_GLIBC(__fpurge);
// NOLINTEND(bugprone-reserved-identifier)
DECLARE_GLIBC(exit);
DECLARE_GLIBC(quick_exit);

/* The frames of exit and its handlers lie over dead ones, whose pointers would hide leaks. A vfork
 * child shares this. */
static __thread struct {
    struct entry_point point;
    long tid;
} leaving;

/* Of a thread that is leaving from a signal handler. */
static struct registers last_registers HOLDS_ROOTS;

static main_function *program_main;

void exit_check_heap(void)
{
    heap_check_all();
    open_files_report();
    if (settings()->leaks && leaving.tid == SYS(gettid))
        leaks_check_from(&leaving.point);
    else if (settings()->leaks)
        leaks_check();
    if (settings()->stats)
        heap_print_stats();
}

static void note_leaving(const struct entry_point *point)
{
    if (!heap_is_borrowed())
        conclusion_foresee();
    holders_list_at_exit();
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

EXPORT void quick_exit(int status)
{
    struct entry_point caller;
    NOTE_ENTRY_POINT(&caller);
    note_leaving(&caller);
    conclusion_foresee_quick(status);
    GLIBC(quick_exit)(status);
    __builtin_unreachable();
}

/* Freeing libc's blocks flushes its streams, which this way out must not do. */
static void release_runtime(void)
{
    if (!sink()->exit_handlers_done || heap_is_interrupted() || !libc_is_single_threaded())
        return;
    for (FILE *stream = _IO_list_all; stream; stream = stream->_chain)
        GLIBC(__fpurge)(stream);
    sink()->exit_handlers_done();
}

static _Noreturn void leave_at_once(const struct entry_point *caller, int status)
{
    if (!heap_is_borrowed()) {
        note_leaving(caller);
        heap_check_all();
        release_runtime();
        status = conclusion_reach(status);
    }
    for (;;)
        SYS_AS_PROGRAM(exit_group, status);
}

EXPORT void _exit(int status)
{
    struct entry_point caller;
    NOTE_ENTRY_POINT(&caller);
    leave_at_once(&caller, status);
}

EXPORT_ALIAS(_Exit, _exit);

static struct entry_point interrupted_point(const ucontext_t *context)
{
    last_registers = cpu_registers(context);
    return (struct entry_point){.frame.sp = last_registers.value[CPU_SP] - CPU_RED_ZONE};
}

static void leave_from_handler(const ucontext_t *context, int status)
{
    sys_block_signals();
    struct entry_point point = interrupted_point(context);
    leave_at_once(&point, status);
}

static void conclude(void *context)
{
    struct entry_point point = interrupted_point(context);
    note_leaving(&point);
    conclusion_reach(EXIT_SUCCESS);
}

void exit_before_death(const ucontext_t *context)
{
    if (!sink()->logs_every_end || heap_is_borrowed())
        return;
    sys_block_signals();
    signal_stack_run(conclude, (ucontext_t *)context);
}

void exit_start(void)
{
    roots_note_coroutine_end(coroutine_end_address());
    if (settings()->keep_going || settings()->leaks)
        bare_exit_watch(leave_from_handler);
}
