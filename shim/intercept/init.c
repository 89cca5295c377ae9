#include "intercept/init.h"

#include "base/notice.h"
#include "base/sys.h"
#include "heap/heap.h"
#include "intercept/binding.h"
#include "intercept/next_symbol.h"
#include "intercept/signals/crash.h"
#include "intercept/signals/dispositions.h"
#include "intercept/signals/masks.h"
#include "intercept/signals/signal_stack.h"
#include "quirks/thread_descriptor.h"
#include "stack/site.h"

#include <dlfcn.h>
#include <unistd.h>

#define EXIT_CANNOT_CHECK 126

// NOLINTNEXTLINE(bugprone-reserved-identifier): the sanitizer's name
void __tsan_init(void) __attribute__((weak));

DECLARE_NEXT(dlclose);

__thread bool start_thread_is_done;

void start_thread(void)
{
    /* It would crash without a word, in the first libc function that we call. */
    if (__tsan_init) {
        warn("this program was built with ThreadSanitizer, which needs its own malloc; run it "
             "without Dangle, or build it without -fsanitize=thread");
        SYS(exit_group, EXIT_CANNOT_CHECK);
    }
    start_thread_is_done = true;
    heap_start_thread();
    thread_stacks_enter();
    signal_stack_provide();
    dispositions_start();
    masks_adopt(0);
}

__attribute__((constructor)) static void start(void)
{
    next_symbol_resolve_all();
    start_thread();
    binding_redirect_libc();
}

EXPORT int dlclose(void *handle)
{
    crash_remember_modules();
    site_begin_unloading();
    int result = NEXT(dlclose)(handle);
    site_end_unloading();
    return result;
}
