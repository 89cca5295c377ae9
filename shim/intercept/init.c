/* Start-up, in the order that it happens. */
#include "intercept/init.h"

#include "api/api.h"
#include "base/notice.h"
#include "base/settings.h"
#include "base/sys.h"
#include "elf/interpose.h"
#include "heap/heap.h"
#include "intercept/calls/seccomp.h"
#include "intercept/client.h"
#include "intercept/fork.h"
#include "intercept/providers/loading.h"
#include "intercept/signals/actions.h"
#include "intercept/signals/dispositions.h"
#include "intercept/signals/leak_signal.h"
#include "intercept/signals/signal_stack.h"
#include "intercept/steps.h"
#include "launch/restart.h"
#include "quirks/thread_descriptor.h"
#include "report/heap_totals.h"
#include "report/sink.h"
#include "stack/site.h"

#define EXIT_CANNOT_CHECK 126

// NOLINTNEXTLINE(bugprone-reserved-identifier): the sanitizer's name
void __tsan_init(void) __attribute__((weak));

__thread bool init_thread_is_done;

/* 1. While the loader relocates us: after the libraries that follow us, before the program, and
 * before every constructor. Thread-local variables cannot be used yet. */
INTERPOSE_WHILE_RELOCATING(init_binding)
{
    restart_if_known_early();
    lookup_resolve_all();
    extensions_take_over();
    if (!interpose_behind_libc_symbols())
        warn("libc's symbol table cannot be changed, so calls through another library's wrappers "
             "are not checked, and a plugin loaded with RTLD_DEEPBIND cannot share blocks with the "
             "program");
    interpose_yield_to_later_modules(loading_must_keep);
    client_start();
}

/* 2. In each thread, at its start or its first allocation. */
void init_thread(void)
{
    /* It would crash without a word, in the first libc function that we call. */
    if (__tsan_init) {
        warn("this program was built with ThreadSanitizer, which needs its own malloc; run it "
             "without Dangle, or build it without -fsanitize=thread");
        SYS(exit_group, EXIT_CANNOT_CHECK);
    }
    init_thread_is_done = true;
    heap_start_thread();
    fork_start();
    thread_stacks_enter();
    signal_stack_provide();
    dispositions_start();
    masks_adopt(0);
}

static bool count_heap(struct heap_totals *totals)
{
    if (heap_is_interrupted())
        return false;
    struct heap_stats stats = heap_stats();
    struct usage all = usage_sum(stats.guarded, stats.unguarded);
    *totals = (struct heap_totals){all.allocated_blocks, all.allocated_bytes, all.live_blocks,
                                   all.live_bytes};
    return true;
}

/* 3. After the constructors of the libraries that follow us, and before the program's. */
__attribute__((constructor)) static void init_process(int count, char **arguments)
{
    (void)count;
    init_binding();
    restart_if_not_decided(arguments);
    site_start(); /* before the program can change its root or enter a sandbox */
    settings_load();
    seccomp_start();
    operators_start();
    init_thread_once();
    loading_start();
    client_start();
    diversion_start();
    api_start();
    exit_start();
    heap_totals_set_source(count_heap);
    report_start(exit_check_heap);
    if (sink_start()->logs_every_end)
        actions_take_crashes();
    open_files_start();
    leak_signal_start();
}
