/* Scopes and libraries that end in unusual ways. What happens depends on the compiler, so this is
 * built with each, as C and as C++, optimised and not. The argument is the path of plugin.c's
 * library. */
#include "plugin.h"

#include <assert.h>
#include <dlfcn.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>
#include <unistd.h>

#define APART __attribute__((noinline))
#define STACK_SIZE ((size_t)256 << 10)

DG_HANDLE(item_handle, struct item);
struct item {
    long value;
};
DG_TYPE(item_handle, DG_FIELD(value));

static dg_zone counted, traced;
static sigjmp_buf out;
static dg_handle scoped, held, rooted, global;
static const char *last_error;

static dg_action note(const dg_error *error, void *context)
{
    (void)context;
    last_error = error->kind;
    return DG_CONTINUE;
}

static bool using_it_is(const char *kind, dg_handle h)
{
    last_error = "";
    *DG_PTR(volatile char, h) = 1;
    return strcmp(last_error, kind) == 0;
}

static APART item_handle return_local(dg_zone zone)
{
    DG_LOCAL(item_handle, item);
    DG_ASSIGN(item, DG_MAKE(item_handle, zone));
    return item;
}

static void a_returned_local_is_a_plain_copy(void)
{
    assert(dg_state_of(return_local(traced).any) == DG_STATE_LIVE);
    assert(dg_state_of(return_local(counted).any) == DG_STATE_STALE);
    assert(dg_gc() == 1);
}

#define OPEN_SCOPES                                                                                \
    int variable = 0;                                                                              \
    DG_SCOPED(handle, variable);                                                                   \
    DG_LOCAL(dg_handle, local);                                                                    \
    DG_ROOT(global);                                                                               \
    DG_ASSIGN(local, held = dg_new_in(counted, 1, 0));                                             \
    DG_ASSIGN(global, rooted = dg_new_in(counted, 1, 0));                                          \
    scoped = handle

static APART void leave_by(void (*leave)(void))
{
    OPEN_SCOPES;
    leave();
}

static void expect_ended(void)
{
    assert(held.bits && !dg_member(held) && !dg_member(rooted) && !global.bits);
    assert(using_it_is("stack-use-after-scope", scoped));
    held = DG_NONE;
}

static void jump(void)
{
    siglongjmp(out, 1);
}

static void jump_from_handler(int number)
{
    (void)number;
    jump();
}

static void interrupt(void)
{
    raise(SIGUSR1);
}

static APART void a_jump_ends_the_scopes_that_it_leaves(void)
{
    int survivor = 0;
    DG_SCOPED(outer, survivor);
    if (!sigsetjmp(out, 1))
        leave_by(jump);
    expect_ended();

    struct sigaction action;
    memset(&action, 0, sizeof action);
    action.sa_handler = jump_from_handler;
    sigaction(SIGUSR1, &action, NULL);
    if (!sigsetjmp(out, 1))
        leave_by(interrupt);
    expect_ended();

    if (!sigsetjmp(out, 1)) {
        OPEN_SCOPES;
        jump();
    }
    expect_ended();
    assert(dg_member(outer));
}

static void exit_thread(void)
{
    pthread_exit(NULL);
}

static void cancel_thread(void)
{
    pthread_cancel(pthread_self());
    pthread_testcancel();
}

static void *run_thread(void *cancel)
{
    leave_by(cancel ? cancel_thread : exit_thread);
    return NULL;
}

static void so_does_the_end_of_a_thread(void)
{
    for (uintptr_t cancel = 0; cancel < 2; cancel++) {
        pthread_t thread;
        if (pthread_create(&thread, NULL, run_thread, (void *)cancel) != 0)
            abort();
        pthread_join(thread, NULL);
        expect_ended();
    }
}

static ucontext_t caller, coroutine;

static void yield(void)
{
    swapcontext(&coroutine, &caller);
}

static void run_coroutine(void)
{
    leave_by(yield);
}

/* Its scopes open inside one of ours, and close after that. */
static APART void interleave_with_coroutine(char *stack)
{
    getcontext(&coroutine);
    coroutine.uc_stack.ss_sp = stack;
    coroutine.uc_stack.ss_size = STACK_SIZE;
    coroutine.uc_link = &caller;
    makecontext(&coroutine, run_coroutine, 0);
    {
        DG_LOCAL(dg_handle, ours);
        swapcontext(&caller, &coroutine);
    }
    if (!sigsetjmp(out, 0))
        jump();
    assert(dg_member(scoped) && dg_member(held));
    swapcontext(&caller, &coroutine);
    expect_ended();
    memset(stack, 0xff, STACK_SIZE);
    a_jump_ends_the_scopes_that_it_leaves();
}

static void coroutines_keep_their_scopes(void)
{
    static char elsewhere[STACK_SIZE];
    char on_our_stack[STACK_SIZE];
    interleave_with_coroutine(elsewhere);
    interleave_with_coroutine(on_our_stack);
}

static void a_handle_to_a_librarys_data_dies_with_it(const char *path)
{
    void *library = dlopen(path, RTLD_NOW);
    dg_handle data = dg_static(dlsym(library, "plugin_data"), sizeof(long));
    dlclose(dlopen(path, RTLD_NOW));
    assert(*DG_PTR(long, data) == 7);
    dlclose(library);
    library = dlopen(path, RTLD_NOW);
    assert(!dg_member(data) && using_it_is("stale-handle", data));
    dlclose(library);
}

static void *load_and_leave(const char *path, struct leftovers *left)
{
    void *library = dlopen(path, RTLD_NOW);
    leave_function *leave = NULL;
    void *symbol = dlsym(library, "plugin_leave");
    memcpy((void *)&leave, (void *)&symbol, sizeof symbol);
    leave(left);
    return library;
}

static void nothing_calls_an_unloaded_library(const char *path)
{
    struct leftovers left;
    memset(&left, 0, sizeof left);
    void *library = load_and_leave(path, &left);
    DG_LOCAL(dg_handle, place);
    for (int round = 0; round < 2; round++) {
        DG_ASSIGN(place, left.typed);
        DG_ASSIGN(place, left.zoned);
        assert(left.assignments == 2 && place.bits == left.zoned.bits);
        if (round == 0)
            dlclose(library);
    }
    assert(!dg_member(left.variable) && !dg_member(left.rooted) && !dg_zone_alive(left.area));
    assert(dg_gc() == 0);
}

static struct leftovers until_exit;

__attribute__((destructor)) static void exit_is_no_unloading(void)
{
    assert(dg_member(until_exit.variable));
}

int main(int argc, char **argv)
{
    assert(argc == 2);
    counted = dg_zone_new(DG_HEAP, DG_COUNTED | DG_SILENT);
    traced = dg_zone_new(DG_HEAP, DG_TRACED | DG_SILENT);
    dg_on_error(note, NULL);
    a_returned_local_is_a_plain_copy();
    a_jump_ends_the_scopes_that_it_leaves();
    so_does_the_end_of_a_thread();
    coroutines_keep_their_scopes();
    a_handle_to_a_librarys_data_dies_with_it(argv[1]);
    nothing_calls_an_unloaded_library(argv[1]);
    nothing_calls_an_unloaded_library(argv[1]);
    load_and_leave(argv[1], &until_exit);
    return 0;
}
