#include "preload/start.h"

#include "base/notice.h"
#include "base/settings.h"
#include "base/sys.h"
#include "heap/aliased/snapshot.h"
#include "heap/heap.h"
#include "heap/providers.h"
#include "leak/leaks.h"
#include "preload/binding.h"
#include "preload/next_symbol.h"
#include "preload/signals/dispositions.h"
#include "preload/signals/masks.h"
#include "preload/signals/signal_stack.h"
#include "report/error.h"
#include "trace/site.h"

#include <dlfcn.h>
#include <link.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#define EXIT_CANNOT_CHECK 126
#define MOST_WIPED (64 * KIB)

typedef int main_function(int argc, char **argv, char **environment);

// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
int __libc_start_main(main_function *main, int argc, char **argv, any_function *init,
                      any_function *fini, any_function *loader_fini, void *stack_end);

// NOLINTNEXTLINE(bugprone-reserved-identifier): the sanitizer's name
void __tsan_init(void) __attribute__((weak));

DECLARE_NEXT(__libc_start_main);
DECLARE_NEXT(dlclose);
DECLARE_NEXT(exit);

bool start_is_done;
__thread bool start_thread_is_done;

void start_thread(void)
{
    start_thread_is_done = true;
    heap_start_thread();
    signal_stack_provide();
    dispositions_start();
}

static bool is_in_loader(uintptr_t pc)
{
    struct dl_find_object object;
    return _dl_find_object((void *)pc, &object) != 0 ||
           object.dlfo_link_map->l_addr == _r_debug.r_ldbase;
}

void start_from_allocation(uintptr_t caller)
{
    /* It would crash without a word, in the first libc function that we call. */
    if (__tsan_init) {
        warn("this program was built with ThreadSanitizer, which needs its own malloc; run it "
             "without Dangle, or build it without -fsanitize=thread");
        SYS(exit_group, EXIT_CANNOT_CHECK);
    }
    /* dlopen works once libc has started, but not from inside the loader. */
    if (environ && !is_in_loader(caller)) {
        __atomic_store_n(&start_is_done, true, __ATOMIC_RELAXED);
        unwinder_load();
    }
}

static void finish(void)
{
    heap_close_windows();
    if (settings()->leaks)
        leaks_check();
    if (settings()->stats)
        stats_print();
}

__attribute__((constructor)) static void start(void)
{
    __atomic_store_n(&start_is_done, true, __ATOMIC_RELAXED);
    next_symbol_resolve_all();
    start_thread();
    masks_adopt(0);
    if (settings()->mode == MODE_FAST || settings()->leaks || settings()->stats)
        error_before_exit(finish);
    if (providers_malloc_is_ours())
        binding_redirect_libc();
    else
        warn("this program has its own malloc, so its heap is not being checked; build it to use "
             "the system's allocator");
}

static NOINLINE void wipe(size_t size)
{
    char dead[size];
    explicit_bzero(dead, size);
}

static NOINLINE size_t room_on_own_stack(void)
{
    pthread_attr_t attributes;
    void *bottom = NULL;
    size_t size = 0;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return 0;
    pthread_attr_getstack(&attributes, &bottom, &size);
    pthread_attr_destroy(&attributes);
    size_t room = (uintptr_t)&size - (uintptr_t)bottom;
    return room < size ? room : 0;
}

void start_wipe_dead_stack(void)
{
    size_t room = settings()->leaks && !thread_is_in_heap() ? room_on_own_stack() : 0;
    if (room > 0)
        wipe(min_size(room / 2 + 1, MOST_WIPED));
}

static main_function *program_main;

static int run_main(int argc, char **argv, char **environment)
{
    int status = program_main(argc, argv, environment);
    start_wipe_dead_stack();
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
    start_wipe_dead_stack();
    NEXT(exit)(status);
    __builtin_unreachable();
}

EXPORT void _exit(int status)
{
    if (!snapshot_is_borrowed()) {
        heap_close_windows();
        status = error_exit_status(status);
    }
    for (;;)
        SYS(exit_group, status);
}

EXPORT_ALIAS(_Exit, _exit);

EXPORT int dlclose(void *handle)
{
    int result = NEXT(dlclose)(handle);
    site_forget_unloaded();
    return result;
}
